import { type AddressRange, contains } from '../../../core/program.js';
import { FS_BASE, GS_BASE, MXCSR, SYSTEM_FLAGS } from '../../../core/slots.js';
import { pageNumberOf } from '../../memory.js';
import type { Outcome, Run } from '../../run.js';
import type { Request, Stopped } from './child.js';
import { endingOf } from './ending.js';
import { hasFeature, nativeProblem } from './host.js';
import { withChild } from './pool.js';
import { MOST_PAGES, SIGPROF, TICK_MICROSECONDS } from './protocol.js';
import { relocate } from './relocate.js';
import { type AddressSpace, keyOf } from './setup.js';
import { holdsAvx512State } from './state-words.js';

export { missingFeatures, nativeProblem } from './host.js';

export type NativeResult = Outcome | { refused: string };

const RUNS_IN_FLIGHT = 1024;
const TICK_MS = TICK_MICROSECONDS / 1000;
/** Ticks come at any moment, so a run that has only just begun can meet one or two. */
const FEWEST_TICKS = 4;
/** The CPU does not count instructions for us. A run that has had this long for each of its steps has used them up. */
const MS_PER_STEP = 0.0005;
/** How long past its deadline a silent child is left, since its own clock stops while it waits for a core. */
const GRACE_MS = 3000;
const LONGEST_TIMER_MS = 2 ** 30;
const TRAP_FLAG = 0x100n;

/** A run, and how it is to be tried. The cheap way comes first, and a run that it does not suit is tried again. */
interface Attempt {
  index: number;
  run: Run;
  /** The stack is too big to check after every run, so its untouched pages are left out until one is needed. */
  wholeStack: boolean;
  inPlace: boolean;
  /** When a child dies, each run that it had not answered goes alone, to find the one to blame. */
  alone: boolean;
}

/** Runs each snippet on the host CPU, in a sandboxed child process. Nothing is marked undefined in the results. */
export async function runNative(runs: readonly Run[]): Promise<NativeResult[]> {
  const results = new Array<NativeResult>(runs.length);
  let attempts: Attempt[] = [];
  runs.forEach((run, index) => {
    const refused = problemWith(run);
    if (refused) results[index] = { refused };
    else attempts.push({ index, run, wholeStack: false, inPlace: false, alone: false });
  });
  while (attempts.length > 0) {
    const again: Attempt[] = [];
    for (const { space, members } of groupBySpace(attempts)) {
      for (let from = 0; from < members.length; ) {
        const batch = members.slice(from, from + (members[from].alone ? 1 : RUNS_IN_FLIGHT));
        from += batch.length;
        (await attempt(space, batch)).forEach((result, i) => {
          if ('run' in result) again.push(result);
          else results[batch[i].index] = result;
        });
      }
    }
    attempts = again;
  }
  return results;
}

function problemWith({ program, start }: Run): string | undefined {
  if (start.get(MXCSR).value > 0xffffn) return 'no CPU can start with reserved bits of mxcsr set';
  const returnPage = pageNumberOf(start.returnAddress);
  if (
    program.code.some(
      ({ start: first, end }) => pageNumberOf(first) <= returnPage && returnPage <= pageNumberOf(end - 1n),
    )
  )
    return 'the native engine cannot stop at a return address on a page of code';
  const problem = nativeProblem(program.mode);
  if (problem || hasFeature('AVX512F') || !holdsAvx512State(start.values)) return problem;
  return 'this CPU lacks AVX-512, so it cannot start with a value in one of its registers';
}

async function attempt(space: AddressSpace, batch: readonly Attempt[]): Promise<(NativeResult | Attempt)[]> {
  const now = performance.now();
  let longest = 0;
  const requests = batch.map(({ run, inPlace }): Request => {
    const state = run.start.copy();
    const stepping = (state.get(SYSTEM_FLAGS).value & TRAP_FLAG) !== 0n;
    const ms = Math.min(run.deadline - now, run.steps * MS_PER_STEP, LONGEST_TIMER_MS);
    longest = Math.max(longest, run.deadline - now);
    const ticks = Math.max(0, Math.ceil(ms / TICK_MS)) + FEWEST_TICKS;
    return { state, entry: run.program.entry, relocated: inPlace || stepping ? undefined : relocate(run), ticks };
  });
  const patience = Math.min(longest, LONGEST_TIMER_MS) + GRACE_MS;
  const reply =
    space.pages.length > MOST_PAGES
      ? `the native engine maps at most ${MOST_PAGES} pages`
      : await withChild(space, (child) => child.run(requests, patience));
  return batch.map((tried, i) => {
    if (typeof reply === 'string') return { refused: reply };
    if (i < reply.answers.length) return conclude(tried, requests[i], reply.answers[i], now);
    if (!tried.alone && !(reply.timedOut && batch.length === 1)) return { ...tried, alone: true };
    if (!reply.timedOut) return { refused: 'the code ended the process that the native engine ran it in' };
    return { ending: { kind: 'out-of-time', address: tried.run.program.entry }, state: tried.run.start.copy() };
  });
}

function conclude(tried: Attempt, request: Request, stopped: Stopped, began: number): NativeResult | Attempt {
  const { program, steps, deadline } = tried.run;
  const { state, relocated } = request;
  if (relocated && stopped.changedCode) return { ...tried, inPlace: true };
  const ending = endingOf(stopped, program, state);
  if (typeof ending === 'string') return { refused: ending };
  const accessed = ending.kind === 'fault' ? ending.accessed : undefined;
  if (accessed !== undefined && !tried.wholeStack && contains(state.memory.reserved, accessed)) {
    return { ...tried, wholeStack: true };
  }
  if (stopped.signal === SIGPROF && steps * MS_PER_STEP < deadline - began) {
    return { ending: { kind: 'out-of-steps', address: ending.address }, state };
  }
  return { ending, state };
}

interface Group {
  space: AddressSpace;
  members: Attempt[];
}

function groupBySpace(attempts: readonly Attempt[]): Iterable<Group> {
  const groups = new Map<string, Group>();
  let last: Group | undefined;
  for (const current of attempts) {
    if (!last || !plainlyAlike(last.members[last.members.length - 1], current)) {
      const space = spaceOf(current);
      const key = `${keyOf(space)}/${current.alone}`;
      last = groups.get(key) ?? { space, members: [] };
      groups.set(key, last);
    }
    last.members.push(current);
  }
  return groups.values();
}

/** A quick test for the usual case, where a run needs the same address space as the one before it. */
function plainlyAlike(a: Attempt, b: Attempt): boolean {
  const [first, second] = [a.run.start, b.run.start];
  if (a.wholeStack || b.wholeStack || a.alone !== b.alone || a.run.program !== b.run.program) return false;
  if (first.get(FS_BASE).value !== second.get(FS_BASE).value) return false;
  if (first.get(GS_BASE).value !== second.get(GS_BASE).value) return false;
  if (first.memory.pages.size !== second.memory.pages.size) return false;
  for (const page of first.memory.pages.keys()) if (!second.memory.pages.has(page)) return false;
  return true;
}

function spaceOf({ run: { program, start }, wholeStack }: Attempt): AddressSpace {
  const pages = new Set(start.memory.pages.keys());
  if (wholeStack) for (const page of pagesOf(start.memory.reserved)) pages.add(page);
  return {
    pages: [...pages].sort((a, b) => a - b),
    executable: new Set(program.code.flatMap(pagesOf)),
    fsBase: start.get(FS_BASE).value,
    gsBase: start.get(GS_BASE).value,
  };
}

function pagesOf({ start, end }: AddressRange): number[] {
  const first = pageNumberOf(start);
  return Array.from({ length: pageNumberOf(end - 1n) - first + 1 }, (_, i) => first + i);
}
