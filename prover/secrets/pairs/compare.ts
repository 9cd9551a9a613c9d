// Runs two inputs side by side on the built-in engine, up to the first instruction that shows them apart.
import { type Callee, exitCallAt } from '../../../core/callee.js';
import { readOnlyRanges } from '../../../emulator/access.js';
import { CodeCache } from '../../../emulator/engines/builtin/code-cache.js';
import { ConcreteMachine, isCanonical } from '../../../emulator/engines/builtin/concrete-machine.js';
import type { Instruction } from '../../../emulator/instruction.js';
import type { Semantics } from '../../../emulator/machine.js';
import { addSeen, type Ending, type Outcome, type Run, type Seen } from '../../../emulator/run.js';
import { anyContains, externalPages } from '../../symbolic/address-space.js';
import { type Observation, observed, valuesShown } from '../observe.js';
import type { Parting } from '../secrets.js';
import type { Pair, Start } from './start.js';

export type Compared = { parting: Parting } | { outcome: Outcome; steps: number };

export interface Limits extends Pick<Run, 'steps' | 'deadline'> {
  /** It is added to. */
  seen?: Seen;
}

const CLOCK_STEPS = 1024;

class ObservedRun {
  readonly m: ConcreteMachine;
  /** By the last instruction. */
  shown: Observation[] = [];
  instruction: Instruction | undefined;
  private readonly code: CodeCache;
  private readonly semantics = new Map<Instruction, Semantics>();

  constructor(private readonly from: Start) {
    const { program, start, guard } = from;
    this.m = new ConcreteMachine(program.mode, start.copy());
    this.code = new CodeCache(program, this.m.state, undefined);
    this.m.onStore = (address, { width }) => this.code.touchesCode(address, width / 8) && this.code.forget();
    [this.m.guard, this.m.readOnly, this.m.rip] = [guard, readOnlyRanges(program), program.entry];
  }

  step(): Ending | undefined {
    const { m, code, semantics } = this;
    const address = m.rip;
    if (this.shown.length > 0) this.shown = [];
    if (address === m.state.returnAddress) return { kind: 'return', address };
    const site = code.siteAt(address);
    if (!site) return { kind: 'fault', fault: 'PF', address, accessed: address };
    const { instruction } = site;
    this.instruction = instruction;
    if (!semantics.has(instruction))
      semantics.set(
        instruction,
        observed(instruction, site.semantics, (each) => this.note(each)),
      );
    const ending = m.step(instruction, semantics.get(instruction) as Semantics);
    site.visits++;
    if (!ending) site[m.jumped ? 'jumped' : 'fellThrough'] = true;
    return ending;
  }

  addTo(seen: Seen): void {
    for (const [address, site] of this.code.sites) if (site.visits > 0) addSeen(seen, address, site);
  }

  /** Without a contract, all memory is mapped. */
  private note(observation: Observation): void {
    this.shown.push(observation);
    if (this.from.guard || (observation.kind !== 'read' && observation.kind !== 'write')) return;
    const [{ known }, { memory }] = [observation.value, this.m.state];
    if (known === undefined || !isCanonical(known) || memory.firstUnmapped(known, observation.size) === undefined)
      return;
    if (!anyContains(externalPages(this.from.program), known)) memory.map(known, observation.size);
  }
}

function isDefined(observation: Observation): boolean {
  return valuesShown(observation).every(({ known }) => known !== undefined);
}

function areAlike(a: Observation, b: Observation): boolean {
  return a.kind === b.kind && a.when.known === b.when.known && a.value?.known === b.value?.known;
}

/** Whether the run has come to its end, and not to something that hides what it would do next. */
export function isOver({ program }: Start, { ending, state }: Outcome, callee: Callee | undefined): boolean {
  const { kind, address } = ending;
  if (kind === 'system-call') return exitCallAt(program, address, state)?.when.known === 1n;
  if (kind === 'halt') return callee ? !callee.returns : !program.externals.has(address);
  return kind === 'return' || (kind === 'fault' && ending.fault !== 'PF');
}

export function compare(pair: Pair, { steps, deadline, seen }: Limits): Compared {
  const [a, b] = pair.map((start) => new ObservedRun(start));
  const calledFrom: bigint[] = [];
  try {
    for (let step = 0; ; step++) {
      const address = a.m.rip;
      const isLate = step % CLOCK_STEPS === CLOCK_STEPS - 1 && performance.now() > deadline;
      if (isLate || step > steps) {
        return {
          outcome: { ending: { kind: isLate ? 'out-of-time' : 'out-of-steps', address }, state: a.m.state },
          steps: step,
        };
      }
      const [ending, other] = [a.step(), b.step()];
      const isUndefined = !a.shown.every(isDefined) || !b.shown.every(isDefined);
      if (isUndefined || a.shown.length !== b.shown.length || !a.shown.every((each, i) => areAlike(each, b.shown[i]))) {
        return { parting: { address, step, calledFrom: calledFrom.reverse(), shown: [a.shown, b.shown], isUndefined } };
      }
      // Extents may be secret, so that one run alone breaks the contract.
      if (ending || other)
        return { outcome: { ending: ending ?? (other as Ending), state: (ending ? a : b).m.state }, steps: step };
      if (a.instruction?.mnemonic === 'call') calledFrom.push(address);
      else if (a.instruction?.mnemonic === 'ret') calledFrom.pop();
    }
  } finally {
    if (seen) a.addTo(seen);
  }
}
