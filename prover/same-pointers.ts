// Two sides keep their own data at addresses of their own, so pointers into it are compared by what they point to.

import type { Bits } from '../core/bits/bits.js';
import { Concrete, FALSE, TRUE } from '../core/bits/concrete.js';
import type { Program } from '../core/program.js';
import { FIXED, LOWEST_ADDRESS, linkageOf } from './layout/blocks.js';
import { isSurelyAnEnd, namedEnds } from './layout/ends.js';
import { datumEndingAt, type Referent, reachOf, referentAt, referentsOf } from './layout/referents.js';
import { Twins } from './layout/twins.js';
import type { Sameness } from './sameness.js';
import { accessAt } from './symbolic/access.js';
import { anyContains, overlap } from './symbolic/address-space.js';
import { NARROW } from './symbolic/anchors.js';
import { isInside } from './symbolic/pointers.js';
import type { World } from './symbolic/world.js';
import type { Term } from './terms/index.js';

const DEEPEST_CHOICE = 12;
/** In a run, a number that is an address on both sides may be a pointer or may not. Only a proof can tell. */
const PERHAPS = new Concrete(1, 0n, 1n);

const AT_AN_END = {
  reason:
    'a pointer may be to the start of one constant or to the end of the one before it, which the sides do not share',
  advice: 'put each constant in a section of its own, or leave a byte between them',
};

/** A listing of an object file starts at 0, where no process has anything. */
function mayBeAddress({ known }: Bits): boolean {
  return known !== undefined && known >= LOWEST_ADDRESS;
}

/** Compares word by word, where the two are made of whole words. */
function byWords(programs: readonly Program[], sameWord: Sameness): Sameness {
  const word = Math.min(...programs.map(({ mode }) => mode));
  return (a, b) => {
    if (programs.some(({ mode }) => mode !== word)) return a.eq(b);
    // Code that is linked low keeps pointers in 32 bits.
    if (a.width === 32) return sameWord(a.zext(word), b.zext(word));
    if (a.width % word !== 0) return a.eq(b);
    const theirs = b.lanes(word);
    return a.lanes(word).reduce((all, ours, i) => all.and(sameWord(ours, theirs[i])), TRUE as Bits);
  };
}

/** For two numbers that both point into their side's own data: whether they point alike. */
export function pointAlike(programs: readonly Program[], twins: Twins, values: readonly bigint[]): boolean | undefined {
  const [a, b] = values.map((value, side) => referentAt(programs[side], value));
  if (!a || !b) return undefined;
  if (values[0] - a.start !== values[1] - b.start || !twins.match(a, b)) return false;
  if (!values.some((value, side) => isSurelyAnEnd(programs[side], value))) return true;
  const [c, d] = values.map((value, side) => datumEndingAt(programs[side], value));
  return c !== undefined && d !== undefined && twins.match(c, d);
}

export function samenessOfNumbers(programs: readonly Program[]): Sameness {
  const twins = new Twins(programs);
  return byWords(programs, (a, b) => {
    const alike =
      a.known === undefined || b.known === undefined ? undefined : pointAlike(programs, twins, [a.known, b.known]);
    if (alike === undefined) return a.eq(b);
    const isEqual = a.known === b.known;
    if (alike === isEqual) return alike ? TRUE : FALSE;
    // They are the same as pointers or as numbers, but not as both. Small ones are most likely numbers.
    const isPointer = mayBeAddress(a) && mayBeAddress(b);
    return alike === isPointer ? TRUE : PERHAPS;
  });
}

interface Pointing {
  referent: Referent;
  offset: Term;
  when: Term;
}

export function samenessOfTerms(world: World): Sameness {
  const { terms, anchors, layout } = world;
  const twins = new Twins(layout.programs);
  const isFixed = layout.programs.map((program) => linkageOf(program).placement !== 'anywhere');
  /** Where addresses are fixed, a plain number can be one, and so can such a number with an index added. */
  const isNumbered = (side: number, value: Term): boolean => {
    const program = layout.programs[side];
    const { min, max } = value.facts;
    const address = max - min <= NARROW ? min : accessAt(value, 1).offset;
    if (!isFixed[side] || address < LOWEST_ADDRESS || anchors.isPlaced(value)) return false;
    const isLabelled = linkageOf(program).placement === 'origin' && anyContains(program.code, address);
    return !isLabelled && layout.blockAt(side, address) === FIXED;
  };
  const pointings = (side: number, value: Term, when: Term, depth: number): Pointing[] => {
    const anchored = isNumbered(side, value) ? { block: FIXED, nominal: value } : anchors.split(value);
    if (!anchored) {
      const [condition, ...arms] = value.op === 'ite' && depth < DEEPEST_CHOICE ? value.args : [];
      return arms.flatMap((arm, i) => pointings(side, arm, when.and(i === 0 ? condition : condition.not()), depth + 1));
    }
    const { block, nominal } = anchored;
    const possible = { start: nominal.facts.min, end: nominal.facts.max + 1n };
    return referentsOf(layout.programs[side])
      .filter((referent) => overlap(reachOf(referent), possible) && layout.blockAt(side, referent.start) === block)
      .map((referent) => ({
        referent,
        offset: nominal.sub(referent.start),
        when: when.and(isInside(nominal, 1, reachOf(referent))),
      }));
  };
  /** When pointers to the start of two data may be ones past the end of what lies before, which does not match. */
  const endsUnlike = (pair: readonly Pointing[]): Term => {
    const { programs } = layout;
    const before = pair.map(({ referent }, side) => datumEndingAt(programs[side], referent.start));
    const areAlike = before[0] && before[1] && twins.match(before[0], before[1]);
    return before.reduce(
      (any, datum, side) => {
        if (!datum || areAlike) return any;
        const nominal = pair[side].offset.add(datum.end);
        return any.or(namedEnds(programs[side]).has(datum) ? 1 : world.lineages[side].cameFrom(datum, nominal));
      },
      terms.constant(1, 0),
    );
  };
  const mayPoint = (value: Bits, side: number): boolean =>
    isFixed[side] || (value.known === undefined && anchors.derived(terms.of(value)).known !== 0n);
  const sameWord: Sameness = (a, b) => {
    const never = terms.constant(1, 0);
    const [ours, theirs] = [a, b].map((value, side) => pointings(side, terms.of(value), never.not(), 0));
    const [first, second] = [ours, theirs].map((list) => list.reduce((any, { when }) => any.or(when), never));
    let alike = never;
    for (const one of ours) {
      world.budget.check();
      for (const other of theirs) {
        if (!twins.match(one.referent, other.referent)) continue;
        const both = one.when.and(other.when).and(one.offset.eq(other.offset));
        const atStart = both.and(one.offset.eq(0));
        const isApart = atStart.known === 0n ? never : atStart.and(endsUnlike([one, other]));
        if (isApart.known !== 0n) world.caveats.set(never.not(), AT_AN_END);
        alike = alike.or(both.and(isApart.not()));
      }
    }
    return first.and(second).ite(alike, a.eq(b));
  };
  const sameWords = byWords(layout.programs, sameWord);
  return (a, b) => (mayPoint(a, 0) && mayPoint(b, 1) ? sameWords(a, b) : a.eq(b));
}
