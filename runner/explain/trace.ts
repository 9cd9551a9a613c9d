// Runs again on the built-in engine, an instruction at a time, to see who did what.

import type { Concrete } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { disassemble } from '../../core/disassemble.js';
import type { Slot } from '../../core/slots.js';
import { RSP } from '../../core/slots.js';
import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import type { Run } from '../../emulator/run.js';
import { describeEndingOf } from '../buffers/breach.js';
import type { Placed } from '../buffers/buffer.js';
import { bufferAt, elementName } from '../buffers/placed.js';
import type { Trace, TraceStep } from '../results/results.js';
import { changedLocations, describeAddress } from './changes.js';
import { showBits, showLocation } from './show.js';

const TRACE_STEPS = 1000;
/** Watching every instruction is slow, and a report is not worth a long wait. */
const PATIENCE_MS = 2000;
const OVERTIME_MS = 400;

export function traceRun(run: Run, buffers: readonly Placed[] = [], limit: number = TRACE_STEPS): Trace {
  const { program } = run;
  const lines = new Map(program.lines.map((line) => [line.address, line]));
  const steps: TraceStep[] = [];
  let before = run.start;
  const { ending } = runBuiltin(
    { ...run, steps: Math.min(run.steps, limit), deadline: Number.POSITIVE_INFINITY },
    {
      watch: ({ address, length }) => ({
        before({ state }): void {
          const line = lines.get(address);
          const text = line?.text ?? disassemble(state.memory.readBytes(address, length), address, program.mode).text;
          steps.push({ address: hex(address), text, ...(line ? { at: line.at } : {}), changes: [] });
          before = state.withSameMemory();
        },
        after({ state }): void {
          const changes = changedLocations(before, state, program.mode).map((location) => ({
            location: location.name,
            value: showLocation(location, state),
            undefined: (location.read(state) as Concrete).unknown !== 0n,
          }));
          steps.at(-1)?.changes.unshift(...changes);
        },
      }),
      onStore(address, value): void {
        const shown = showBits(value, value.width > 64 ? 'bytes' : 'unsigned');
        const location =
          elementName(buffers, address) ?? `[${describeAddress(address, program.mode, run.start.get(RSP).value)}]`;
        const [size, each] = [value.width / 8, bufferAt(buffers, address)?.buffer.element.bytes];
        const elements = each ? { elements: Math.ceil(size / each) } : {};
        steps.at(-1)?.changes.push({ location, value: shown, undefined: value.unknown !== 0n, size, ...elements });
      },
    },
  );
  const truncated = ending.kind === 'out-of-steps' && limit < run.steps;
  return {
    steps,
    truncated,
    ending: truncated ? `not traced past ${limit} instructions` : describeEndingOf(ending, run, buffers),
  };
}

export interface History {
  /** The address of the last instruction to write one of the slots. */
  lastToWrite(slots: readonly Slot[]): bigint | undefined;
  lastToStore(address: bigint, size: number): bigint | undefined;
  /** The last instruction that ran to its end. */
  last: bigint | undefined;
}

/** Nothing if the run is too long to watch. */
export function historyOf(run: Run): History | undefined {
  type Write = { time: number; by: bigint };
  const writes = new Map<number, Write>();
  const stores = new Map<bigint, Write>();
  let now: Write = { time: 0, by: run.program.entry };
  let last: bigint | undefined;
  const { ending } = runBuiltin(
    { ...run, deadline: Math.min(performance.now() + PATIENCE_MS, run.deadline + OVERTIME_MS) },
    {
      watch: ({ address }) => ({
        before(): void {
          now = { time: now.time + 1, by: address };
        },
        after(m): void {
          for (const index of m.written) writes.set(index, now);
          last = address;
        },
      }),
      onStore(address, { width }): void {
        for (let i = 0n; i < width / 8; i++) stores.set(address + i, now);
      },
    },
  );
  if (ending.kind === 'out-of-time') return undefined;
  const latest = (candidates: (Write | undefined)[]): bigint | undefined =>
    candidates.reduce((a, b) => (!a || (b && b.time > a.time) ? b : a), undefined)?.by;
  return {
    lastToWrite: (slots) => latest(slots.map(({ index }) => writes.get(index))),
    lastToStore: (address, size) =>
      latest(
        size < stores.size
          ? Array.from({ length: size }, (_, i) => stores.get(address + BigInt(i)))
          : [...stores].map(([at, write]) => (at >= address && at - address < size ? write : undefined)),
      ),
    last,
  };
}
