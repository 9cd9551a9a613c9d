// What it means for two sides to make the same calls, as terms. `replay.ts` has it for numbers.
import { samePassed } from '../../core/callee.js';
import type { Sameness } from '../sameness.js';
import type { World } from '../symbolic/world.js';
import type { Term } from '../terms/index.js';
import type { FrameBytes } from './frame.js';
import type { CallEvent, CallLog } from './log.js';

export interface CallObligations {
  /** The calls differ; or, with one side, it makes one that never returns. */
  broken: Term;
  /** Inputs that cannot be judged. */
  lost: { reason: string; when: Term }[];
}

/** Each pair of calls that can have the same place in their runs, with when they do. */
function* pairsOf([first, second]: readonly CallLog[]): Generator<[CallEvent, CallEvent, Term]> {
  for (const a of first.events) {
    for (const b of second.events) {
      first.machine.world.budget.check();
      const together = [...a.places].reduce((any, [k, when]) => any.or(when.and(b.places.get(k) ?? 0)), a.when.like(0));
      const when = together.known === 0n ? together : together.and(a.when).and(b.when);
      if (when.known !== 0n) yield [a, b, when];
    }
  }
}

function memoryDiffers(logs: readonly CallLog[], events: readonly CallEvent[], same: Sameness): Term {
  const { world } = logs[0].machine;
  const stores = logs.flatMap(({ machine: { memory } }, side) => {
    const { view, guard } = events[side];
    // An earlier call that has surely been made has left both sides with the same memory.
    const settled = logs[side].events.findLast(
      (each) => each.view.time < view.time && each.callee.returns && guard.implies(each.guard),
    );
    return memory.log.slice(settled?.view.time ?? 0, view.time).filter((store) => guard.implies(store.guard) !== false);
  });
  return stores.reduce(
    (differs, { place, guard, when }) => {
      if (place.zone === 'own' || when.known === 0n) return differs;
      const [a, b] = logs.map(({ machine: { memory } }, side) => memory.load(events[side].view, place));
      return differs.or(guard.term.and(when).and(same(a, b).not()));
    },
    world.terms.constant(1, 0),
  );
}

/** The distances at which both sides have written what the arguments point to. */
export function sharedPointees(a: FrameBytes | undefined, b: FrameBytes | undefined): bigint[] {
  return [...(a?.pointees ?? [])].filter((at) => a?.bytes.get(at) && b?.bytes.get(at));
}

/** Outside what the arguments point to, a difference may be in a spill that no callee looks at, so it shows nothing. */
function compareFrames(
  { terms }: World,
  a: FrameBytes | undefined,
  b: FrameBytes | undefined,
): { differs: Term; doubt: Term } {
  let [differs, doubt] = [terms.constant(1, 0), terms.constant(1, Number(!a !== !b))];
  if (!a || !b) return { differs, doubt };
  const certain = new Set(sharedPointees(a, b));
  for (const at of new Set([...a.bytes.keys(), ...b.bytes.keys()])) {
    const [ours, theirs] = [a.bytes.get(at), b.bytes.get(at)];
    const isBeyondOne = !a.bytes.has(at) || !b.bytes.has(at);
    if (!ours || !theirs)
      doubt = doubt.or(Number(Boolean((ours ?? theirs) && !(isBeyondOne && (ours ?? theirs)?.byCallee))));
    else if (certain.has(at)) differs = differs.or(ours.value.ne(theirs.value));
    else doubt = doubt.or(ours.value.ne(theirs.value));
  }
  return { differs, doubt };
}

/** A callee that knows of the frame may hand back a pointer into it, which would pass for one into free memory. */
function followsAnswer({ machine, events }: CallLog): Term {
  const { accesses, world } = machine;
  const { unknowns, terms } = world;
  const exposed = events.reduce((any, { frame, when }) => (frame ? any.or(when) : any), terms.constant(1, 0));
  if (exposed.known === 0n) return exposed;
  const isAnswer = (variable: Term): boolean => {
    const meaning = unknowns.meanings.get(variable);
    return meaning?.kind === 'memory' ? /^(call|frame)/.test(meaning.era) : /^call\d/.test(variable.name ?? '');
  };
  const followed = accesses.uses.filter(
    ({ place }) => !place.block && unknowns.variablesUnder([place.address]).some(isAnswer),
  );
  return followed.reduce((any, { when }) => any.or(when), exposed.like(0)).and(exposed);
}

/** `comparesMemory` is whether a call that never returns must find the same memory too. */
export function judgeCalls(logs: readonly CallLog[], same: Sameness, comparesMemory: boolean): CallObligations {
  const { world } = logs[0].machine;
  const never = world.terms.constant(1, 0);
  const any = (conditions: Term[]): Term => conditions.reduce((some, each) => some.or(each), never);
  const lost = [
    {
      reason: 'the code follows a pointer from a function that has an address in its frame',
      when: any(logs.map(followsAnswer)),
    },
  ];
  const events = logs.flatMap((log) => log.events);
  if (events.length === 0) return { broken: never, lost: [] };
  // A loop's summary replaces memory on the strength of its stores alone, and knows nothing of calls.
  if (events.some(({ callee }) => callee.returns) && logs.some(({ machine }) => machine.memory.isRenewed))
    return { broken: never.not(), lost };
  if (logs.length === 1)
    return { broken: any(logs[0].machine.exits.flatMap(({ kind, when }) => (kind === 'exit' ? when : []))), lost };

  const unmatched = [...new Set(events.flatMap(({ places }) => [...places.keys()]))].map((k) => {
    const [a, b] = logs.map((log) => any(log.events.map(({ when, places }) => when.and(places.get(k) ?? 0))));
    return a.xor(b);
  });
  let [broken, doubtful] = [any(unmatched), never];
  for (const [a, b, when] of pairsOf(logs)) {
    if (a.callee.name !== b.callee.name || a.callee.args.length !== b.callee.args.length) {
      broken = broken.or(when);
      continue;
    }
    const passed = samePassed([a.callee, b.callee], [a.values, b.values], same).map(({ holds }) =>
      world.terms.of(holds).not(),
    );
    const memory = a.callee.returns || comparesMemory ? memoryDiffers(logs, [a, b], same) : never;
    const needsFrame = a.callee.returns || a.values.some(({ inFrame }) => inFrame);
    const { differs, doubt } = needsFrame ? compareFrames(world, a.frame, b.frame) : { differs: never, doubt: never };
    broken = broken.or(when.and(any([...passed, memory, differs])));
    doubtful = doubtful.or(when.and(doubt));
  }
  return {
    broken,
    lost: [
      ...lost,
      { reason: 'an outside function can reach frames that the sides may have filled differently', when: doubtful },
    ],
  };
}
