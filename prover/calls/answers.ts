// What the outside functions do, for one input.
import type { Sample } from '../symbolic/sample.js';
import type { Term } from '../terms/index.js';
import { frameAfter } from './frame.js';
import { type CallEvent, type CallLog, resultOf } from './log.js';
import { sharedPointees } from './same-calls.js';

/** What the k-th call of a run gets back. */
export interface Answer {
  result: bigint;
  /** The bytes of free memory that it sets. */
  memory: Map<bigint, number>;
  /** By side, once the frame is in reach: the bytes that it sets there, by distance from the first address passed. */
  frames: (Map<bigint, number> | undefined)[];
  /** The distances at which the sides' frames must agree when it is called. */
  compared: bigint[];
}

export function answersIn(sample: Sample, logs: readonly CallLog[]): Answer[] {
  const { world } = logs[0].machine;
  const returning = logs.flatMap((log) => log.events.filter(({ callee }) => callee.returns));
  const widest = Math.max(1, ...returning.map(({ callee }) => callee.returns?.width ?? 0));
  const count = logs.reduce(
    (most, log) => Math.max(most, ...log.events.flatMap(({ places }) => [...places.keys()].map((k) => k + 1))),
    0,
  );
  const madeAt = (k: number, log: CallLog): CallEvent | undefined =>
    log.events.find(({ places, when }) => places.has(k) && sample.holds(when) && sample.holds(places.get(k) as Term));
  const answers = Array.from({ length: count }, (_, k): Answer => {
    const events = logs.map((log) => madeAt(k, log));
    const frames = events.map((event, side) => {
      const distances = event?.frame && [...event.frame.bytes.keys()];
      return (
        distances &&
        new Map(distances.map((at) => [at, Number(sample.value(frameAfter(logs[side].machine, k, at, 1)))]))
      );
    });
    const result = sample.value(world.terms.of(resultOf(world, k, widest)));
    return {
      result,
      memory: sample.memory(`call${k}`),
      frames,
      compared: sharedPointees(events[0]?.frame, events[1]?.frame),
    };
  });
  return answers.map((answer) => ({ ...answer, memory: new Map(answer.memory) }));
}
