// Turns `compare` and `ignore` into the conditions that two sides must meet.

import type { Bits } from '../../core/bits/bits.js';
import { allOf } from '../../core/bits/combine.js';
import { constant } from '../../core/bits/concrete.js';
import { maskOf } from '../../core/bits/operations.js';
import { InputError, type Position } from '../../core/diagnostic.js';
import { STACK } from '../../core/layout.js';
import type { AddressRange } from '../../core/program.js';
import { existsIn, REGISTERS, type Register } from '../../core/registers.js';
import { RSP, SYSTEM_FLAGS } from '../../core/slots.js';
import type { Located } from '../../dsl/model.js';
import type { Condition, Execution } from '../../prover/claim.js';
import type { Sameness } from '../../prover/sameness.js';
import { MXCSR_CONTROL, masked, type Obligation, obligationsOf, RESULT, X87_STACK } from '../abi/obligations.js';
import { register } from '../abi/places.js';
import { type Location, locationOf } from '../side/location.js';
import { isArgument, requireLocation } from '../side/names.js';
import type { Subject } from '../side/subject.js';
import { vectorGroup } from './vector-group.js';

export type Pair = readonly [Subject, Subject];

export interface Compared {
  /**
   * `agree`: the sides end with the same value, and each meets its obligation. `restore`: each meets its obligation.
   * `alike`: both do, or neither does.
   */
  rule: 'agree' | 'restore' | 'alike';
  /** By side. */
  obligations?: (Obligation | undefined)[];
  /** By side. A side that need not restore the register has none. */
  locations: (Location | undefined)[];
  name: string;
  /** The bits that count. */
  mask: bigint;
  /** Set when a group brought it in. */
  group?: string;
}

export interface Comparison {
  items: Compared[];
  memory: boolean;
  /** The obligations that `ignore` lets the sides off. */
  waived?: string[];
}

const GROUPS = ['regs', 'flags', 'vectors', 'x87', 'memory'];
const X87_EXPONENT = 0xffffn << 64n;

function mentions({ program }: Subject, pattern: RegExp): boolean {
  return program.lines.some(({ text }) => pattern.test(text));
}

function agreeing(location: Location, group?: string, mask: bigint = maskOf(location.width)): Compared {
  return { rule: 'agree', locations: [location, location], name: location.name, mask, group };
}

/**
 * The MMX registers are the x87's under other names, and `fld; fstp` leaves junk in them. So they count only for code
 * that uses MMX, and then under one name alone.
 */
function membersOf(group: string, pair: Pair, texts: readonly string[]): Compared[] {
  const { mode } = pair[0].program;
  const usesMmx = pair.some((subject) => mentions(subject, /\bmm[0-7]\b/i));
  const where = (test: (register: Register) => boolean, mask?: bigint): Compared[] =>
    [...REGISTERS.values()]
      .filter((each) => existsIn(each, mode) && test(each))
      .map((each) => agreeing(locationOf(each), group, mask));
  const mmx = usesMmx ? where(({ kind }) => kind === 'mmx') : [];
  switch (group) {
    case 'regs':
      return where(({ kind, width, name }) => (kind === 'gpr' && width === mode) || name.endsWith('_base'));
    case 'flags':
      return where(({ kind }) => kind === 'flag');
    case 'vectors':
      return [
        ...vectorGroup(pair, texts).map((each) => agreeing(locationOf(each), group)),
        agreeing(register('mxcsr'), group, MXCSR_CONTROL),
        ...mmx,
      ];
    case 'x87':
      return [
        ...where(({ kind }) => kind === 'x87', usesMmx ? X87_EXPONENT : undefined),
        agreeing(register('fcw'), group),
        ...mmx,
      ];
    default:
      return [];
  }
}

function groupNamed({ text }: Located): string | undefined {
  const word = text
    .toLowerCase()
    .replace(/^mem$/, 'memory')
    .replace(/^[re]flags$/, 'flags');
  return GROUPS.includes(word) ? word : undefined;
}

function obligationNamed(name: string, pair: Pair): (Obligation | undefined)[] {
  return pair.map((subject) => obligationsOf(subject).find((each) => each.name === name));
}

function itemsFor(word: Located, pair: Pair, texts: readonly string[] = []): Compared[] {
  const group = groupNamed(word);
  if (group) return membersOf(group, pair, texts);
  const locations = pair.map((subject) => requireLocation(subject, word.text, word.at, GROUPS));
  if (isArgument(pair[0], locations[0])) {
    const message = `${word.text} is an argument, which has no place once the function has run`;
    throw new InputError('compare-argument', message, word.at, 'compare "return", "memory" or a register');
  }
  const isResult = (locations[0].whole ?? locations[0]) === pair[0].convention?.result;
  return [{ ...agreeing(locations[0]), locations, obligations: isResult ? obligationNamed(RESULT, pair) : undefined }];
}

/** The result, and what each side's convention has it leave as it found it. */
function promisedBy(pair: Pair, at: Position): Compared[] {
  const all = pair.flatMap(obligationsOf);
  const kept = all
    .filter(({ name }, i) => name !== RESULT && all.findIndex((other) => other.name === name) === i)
    .map(({ name, restores }): Compared => {
      const obligations = obligationNamed(name, pair);
      const locations = obligations.map((each) => each?.restores?.location);
      if (!restores) return { rule: 'alike', name, mask: 1n, obligations, locations };
      return { rule: 'restore', name, mask: restores.mask, obligations, locations, group: 'callee-saved registers' };
    });
  return pair[0].convention?.result ? [...itemsFor({ text: 'return', at }, pair), ...kept] : kept;
}

/** The bits of `item` that `other` covers too. */
function overlap(item: Compared, other: Compared): bigint {
  const [a, b] = [item, other].map(({ locations }) => locations.find(Boolean)?.register);
  // An MMX write also sets the exponent of the x87 register under it.
  if (a?.kind === 'x87' && b?.kind === 'mmx') return item.mask === X87_EXPONENT && a.index === b.index ? item.mask : 0n;
  if (!a || !b || !('slot' in a) || !('slot' in b)) return item.name === other.name ? item.mask : 0n;
  return a.slot === b.slot ? (other.mask << BigInt(b.offset)) >> BigInt(a.offset) : 0n;
}

/** `inputs` are the names under the test's `given`, and its assumptions. */
export function resolveComparison(
  compare: Located[] | undefined,
  ignore: Located[],
  pair: Pair,
  at: Position,
  inputs: readonly string[] = [],
): Comparison {
  const words = compare ?? (pair[0].convention ? undefined : GROUPS.map((text) => ({ text, at })));
  if (
    pair[0].program.mode !== pair[1].program.mode &&
    words?.some((word) => /regs|vectors/.test(groupNamed(word) ?? ''))
  ) {
    const hint = 'give a signature, or list the registers under "compare"';
    throw new InputError(
      'mixed-modes',
      'the sides run in different modes, so their registers do not match up',
      at,
      hint,
    );
  }
  const texts = [...inputs, ...[...(compare ?? []), ...ignore].map(({ text }) => text)];
  const ignored = ignore.flatMap((word) => itemsFor(word, pair, texts));
  const items = (words?.flatMap((word) => itemsFor(word, pair, texts)) ?? promisedBy(pair, at))
    .filter(({ name }) => name !== X87_STACK || !ignore.some((word) => groupNamed(word) === 'x87'))
    .map((item) => ({ ...item, mask: ignored.reduce((mask, other) => mask & ~overlap(item, other), item.mask) }))
    .filter(
      ({ name, mask }, i, all) =>
        mask !== 0n && all.findIndex((other) => other.name === name && other.mask === mask) === i,
    );
  const namesMemory = (list: Located[]): boolean => list.some((word) => groupNamed(word) === 'memory');
  const memory = (!words || namesMemory(words)) && !namesMemory(ignore);
  if (items.length === 0 && !memory) {
    throw new InputError('nothing-compared', '"ignore" leaves nothing to compare', ignore[0]?.at ?? at);
  }
  const isWaived = (item: Compared): boolean =>
    item.name === X87_STACK
      ? ignore.some((word) => groupNamed(word) === 'x87')
      : ignored.some((other) => overlap(item, other) !== 0n);
  const waived = ignore.length > 0 && pair[0].convention ? promisedBy(pair, at).filter(isWaived) : [];
  return { items, memory, waived: waived.map(({ name }) => name) };
}

/** Both sides leave the same bits undefined, and agree on the others. */
function agrees({ locations, mask }: Compared, executions: readonly Execution[], same: Sameness): Bits {
  const [a, b] = executions.map(({ end }, i) => {
    const location = locations[i] as Location;
    const open = masked(location.leftUndefined(end), mask);
    const value = masked(location.read(end), mask);
    return {
      open,
      value: open.known === 0n ? value : value.and(open.not()),
      empty: location.isEmpty?.(end) ?? constant(1, 0),
    };
  });
  return allOf([same(a.value, b.value), a.open.eq(b.open), a.empty.eq(b.empty)]);
}

/** The stack that a side may leave in any state, as offsets from its starting stack pointer. */
function frameOf({ program, convention }: Subject): AddressRange {
  const { start, pointer } = STACK[program.mode];
  return { start: start - pointer, end: convention?.argumentArea.end ?? 0n };
}

export function scratchOf(pair: Pair): AddressRange[] {
  return pair.map(frameOf);
}

/** Where only the other side's convention has argument slots, this side must still leave the stack alone. */
function keepsCallersFrame(subject: Subject, other: Subject, { start, end }: Execution): Bits[] {
  const [own, others] = [frameOf(subject), frameOf(other)];
  if (subject.program.mode !== other.program.mode || own.end >= others.end) return [];
  const [address, size] = [start.get(RSP).add(own.end), Number(others.end - own.end)];
  return [end.load(address, size).eq(start.load(address, size))];
}

/** Of a side's obligations, those that the comparison neither speaks of nor waives. */
export function uncomparedObligations(subject: Subject, side: number, comparison?: Comparison): Obligation[] {
  const judged = (comparison?.items ?? []).filter(({ rule }) => rule !== 'alike');
  const isCompared = ({ name, slots }: Obligation): boolean =>
    judged.some(
      ({ obligations, locations }) =>
        obligations?.[side]?.name === name ||
        (locations[side]?.register && locations[side].slots.some((slot) => slots.includes(slot))),
    );
  return obligationsOf(subject).filter((each) => !isCompared(each) && !comparison?.waived?.includes(each.name));
}

function holds(item: Compared, executions: readonly Execution[], same: Sameness): Bits {
  const { rule, obligations = [], mask } = item;
  const met = obligations.flatMap((each, i) => each?.holds(executions[i], rule === 'restore' ? mask : undefined) ?? []);
  if (rule === 'alike' && met.length === 2) return met[0].eq(met[1]);
  return allOf(rule === 'agree' ? [agrees(item, executions, same), ...met] : met);
}

export function conditionsOf(
  { items, memory }: Comparison,
  pair: Pair,
  executions: readonly Execution[],
  same: Sameness,
): Condition[] {
  const conditions = items.map((item): Condition => ({ name: item.name, holds: holds(item, executions, same) }));
  if (items.some(({ group }) => group === 'flags')) {
    const [a, b] = executions.map(({ end }) => end.get(SYSTEM_FLAGS));
    conditions.push({ name: 'rflags', holds: a.eq(b) });
  }
  const frames = memory ? pair.flatMap((subject, i) => keepsCallersFrame(subject, pair[1 - i], executions[i])) : [];
  return frames.length > 0 ? [...conditions, { name: "the caller's frame", holds: allOf(frames) }] : conditions;
}
