import { availableParallelism } from 'node:os';
import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { workerPath } from '../../core/paths.js';
import { Kernel } from '../../core/wasm/words.js';
import type { Query } from '../solve/query.js';
import { beforeDeadline, type Model, type Term, variablesOf } from '../terms/index.js';
import { BlockRunner, type SharedSweep } from './blocks.js';
import { hunt } from './hunt.js';
import { InputSpace } from './space.js';
import { compileKernel, costOf } from './wasm/emit.js';
import { lower } from './wasm/lower.js';

export interface SweepOptions {
  /** On the clock of `performance.now()`. */
  deadline: number;
  /** Told now and then what share of the inputs has been tried. */
  onProgress?: (fraction: number) => void;
  /** Ends the sweep as the deadline does. */
  signal?: AbortSignal;
  /** By default, one for each core. */
  threads?: number;
}

/** `timeout` also stands for a violation that was found with no way to meet some unrelated assumption. */
export type SweepResult = { kind: 'none' } | { kind: 'found'; model: Model } | { kind: 'timeout' };

interface Plan {
  space: InputSpace;
  kernel: Kernel;
  cost: number;
  /** Assumptions that have no bearing on the violation. */
  unrelated: Term[];
}

const MOST_BITS = 32;
/** For one unit of a kernel's cost, on a desktop core. */
const SECONDS_PER_STEP = 1.2e-10;
const STEPS_IN_BLOCK = 2 ** 22;
/** Starting a thread takes about this long. */
const THREAD_START_MS = 30;
const TURN_MS = 20;
const INPUTS_FOR_UNRELATED = 1 << 20;

/** Parts the assumptions that are linked to the violation by shared variables from those that are not. */
function partition({ assumptions, violation }: Query): [related: Term[], unrelated: Term[]] {
  const linked = new Set(variablesOf([violation]));
  const unrelated = new Map(assumptions.map((assumption) => [assumption, variablesOf([assumption])]));
  for (let before = -1; before !== unrelated.size; ) {
    before = unrelated.size;
    for (const [assumption, variables] of unrelated) {
      if (variables.length > 0 && !variables.some((variable) => linked.has(variable))) continue;
      unrelated.delete(assumption);
      for (const variable of variables) linked.add(variable);
    }
  }
  return [assumptions.filter((assumption) => !unrelated.has(assumption)), [...unrelated.keys()]];
}

function plan(query: Query): Plan | undefined {
  const [related, unrelated] = partition(query);
  const space = new InputSpace(related, query.violation);
  if (space.bits > MOST_BITS) return undefined;
  const kernel = new Kernel(space.bits);
  const [[violation], ...assumptions] = lower(kernel, [query.violation, ...related], space.inputsIn(kernel));
  for (const [assumption] of assumptions) kernel.require(assumption);
  kernel.stopIf(violation);
  return { space, kernel, cost: costOf(kernel), unrelated };
}

/** How many bits of input matter and how long trying them all may take; nothing when there are too many. */
export function planSweep(query: Query): { bits: number; estimatedSeconds: number } | undefined {
  const planned = plan(query);
  if (!planned) return undefined;
  const { bits } = planned.space;
  return { bits, estimatedSeconds: (2 ** bits * planned.cost * SECONDS_PER_STEP) / availableParallelism() };
}

function share({ space, kernel, cost }: Plan): SharedSweep {
  const blockBits = Math.min(space.bits, Math.max(8, Math.round(Math.log2(STEPS_IN_BLOCK / cost))));
  return {
    kernel: compileKernel(kernel, 0),
    blockSize: 2 ** blockBits,
    next: new Int32Array(new SharedArrayBuffer(4)),
    cleared: new Uint8Array(new SharedArrayBuffer(2 ** (space.bits - blockBits))),
  };
}

/** A thread that fails only costs time: the blocks that it leaves uncleared are run again. */
function startHelper(workerData: SharedSweep): Worker {
  return new Worker(workerPath('sweep'), { workerData, execArgv: [] }).on('error', () => undefined);
}

/** The first input that the kernel stops at, whichever thread gets to which block. */
async function firstStop(shared: SharedSweep, options: SweepOptions): Promise<number | 'none' | 'timeout'> {
  const { deadline, signal, onProgress, threads = availableParallelism() } = options;
  const { next, cleared } = shared;
  const runner = new BlockRunner(shared);
  const began = performance.now();
  let helpers: Worker[] | undefined;
  try {
    for (let turnEnd = began + TURN_MS; runner.runNext(); ) {
      const now = performance.now();
      if ((now > deadline || signal?.aborted) && Atomics.load(next, 0) < cleared.length) return 'timeout';
      if (now < turnEnd) continue;
      const fraction = Math.min(1, Atomics.load(next, 0) / cleared.length);
      const msLeft = ((now - began) * (1 - fraction)) / fraction;
      if (msLeft > 2 * THREAD_START_MS) helpers ??= Array.from({ length: threads - 1 }, () => startHelper(shared));
      onProgress?.(fraction);
      await yieldToEvents();
      turnEnd = performance.now() + TURN_MS;
    }
    // `none` rests on this loop alone: it passes over a block only if some thread has run all of it.
    for (let block = 0; block < cleared.length; block++) {
      const stop = Atomics.load(cleared, block) === 1 ? undefined : runner.run(block);
      if (stop !== undefined) return stop;
    }
    return 'none';
  } finally {
    Atomics.store(next, 0, cleared.length);
    for (const helper of helpers ?? []) void helper.terminate();
  }
}

/** Tries every input that matters. Call it only on a query that `planSweep` accepts. */
export async function sweep(query: Query, options: SweepOptions): Promise<SweepResult> {
  const timed = <T>(work: () => T): T => beforeDeadline(query.violation.terms, options.deadline, work);
  const planned = timed(() => plan(query));
  if (!planned) throw new Error(`sweeping more than ${MOST_BITS} bits`);
  const stop = await firstStop(
    timed(() => share(planned)),
    options,
  );
  if (typeof stop === 'string') return { kind: stop };
  const model = planned.space.modelAt(stop);
  if (planned.unrelated.length === 0) return { kind: 'found', model };
  const rest = { assumptions: planned.unrelated, violation: query.violation.like(1) };
  const others = timed(() => hunt(rest, { seed: 0, inputs: INPUTS_FOR_UNRELATED, deadline: options.deadline }).model);
  return others ? { kind: 'found', model: new Map([...model, ...others]) } : { kind: 'timeout' };
}
