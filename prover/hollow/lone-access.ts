// Without `buffers` all memory counts as mapped. This looks for memory that only one of two sides needs to be.
import type { Bits } from '../../core/bits/bits.js';
import type { Instruction } from '../../emulator/instruction.js';
import { accessAt, fixedDistance } from '../symbolic/access.js';
import type { AccessKind, Use } from '../symbolic/accesses.js';
import type { Sample } from '../symbolic/sample.js';
import type { Term } from '../terms/index.js';
import type { Survey } from './survey.js';

export interface LoneAccess {
  side: number;
  kind: AccessKind;
  instruction: Instruction;
  /** The other side reads what this one writes. */
  isRead: boolean;
}

export interface Exemptions {
  /** Memory that the test says is there. */
  mapped: { address: Bits; size: number }[];
  /** False when the test does not care what is written. */
  stores: boolean;
}

type Touch = Pick<Use, 'when'> & { place: Pick<Use['place'], 'address' | 'base' | 'offset' | 'size'> };

/** Questions for the solver, after which the search gives up. */
const MOST_QUESTIONS = 24;

function touchesIn(sample: Sample, touches: readonly Touch[], byte: bigint): boolean {
  return touches.some(({ place: { address, size }, when }) => {
    return BigInt.asUintN(address.width, byte - sample.value(address)) < size && sample.holds(when);
  });
}

/** For each byte of a use: when one of the others with the same base touches it. */
function coverOf({ place, when }: Use, byBase: ReadonlyMap<Term, Touch[]>): Term[] {
  const cover: Term[] = Array(place.size).fill(when.like(0));
  for (const other of byBase.get(place.base) ?? []) {
    const from = fixedDistance(other.place, place);
    for (let i = Math.max(from, 0); i < Math.min(from + other.place.size, place.size); i++)
      cover[i] = other.when === when ? when.like(1) : cover[i].or(other.when);
  }
  return cover;
}

function groupedByBase(touches: readonly Touch[]): Map<Term, Touch[]> {
  const groups = new Map<Term, Touch[]>();
  for (const touch of touches) {
    if (!groups.has(touch.place.base)) groups.set(touch.place.base, []);
    groups.get(touch.place.base)?.push(touch);
  }
  return groups;
}

/** Every byte that the second side touches counts. Of a load by the first, it is enough that the second has a part. */
export function loneAccess(survey: Survey, { mapped, stores }: Exemptions): LoneAccess | undefined {
  const { machines, world } = survey.attempt;
  if (machines[0].mode !== machines[1].mode) return undefined;
  const always = world.terms.constant(1, 1);
  const given = mapped.map(({ address, size }) => ({
    place: accessAt(machines[0].memory.pointer(address), size),
    when: always,
  }));
  let questions = 0;
  for (const [side, kind] of [
    [1, 'read'],
    [1, 'write'],
    [0, 'write'],
    [0, 'read'],
  ] as const) {
    if (kind === 'write' && !stores) continue;
    const theirs = machines[1 - side].accesses.uses;
    const others: Touch[] = kind === 'write' ? theirs.filter((use) => use.kind === kind) : [...theirs, ...given];
    const byBase = groupedByBase(others);
    const partIsEnough = side === 0 && kind === 'read';
    for (const use of machines[side].accesses.uses) {
      // A global is always there to be read.
      if (use.kind !== kind || (kind === 'read' && use.place.block?.kind === 'program')) continue;
      world.budget.check();
      const covered = coverOf(use, byBase).reduce((a, b) => (partIsEnough ? a.or(b) : a.and(b)));
      const alone = use.when.and(covered.not());
      if (alone.known === 0n) continue;
      if (++questions > MOST_QUESTIONS) return undefined;
      const sample = survey.witness(alone);
      if (!sample) continue;
      // An access with another base may touch the same bytes.
      const bytes = Array.from({ length: use.place.size }, (_, i) => sample.value(use.place.address) + BigInt(i));
      const lone = bytes.filter((byte) => !touchesIn(sample, others, byte));
      if (lone.length === 0 || (partIsEnough && lone.length < bytes.length)) continue;
      return { side, kind, instruction: use.instruction, isRead: touchesIn(sample, theirs, lone[0]) };
    }
  }
  return undefined;
}
