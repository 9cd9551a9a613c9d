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
import type { Convention } from '../abi/convention.js';
import { type Location, locationOf } from '../side/location.js';
import { isArgument, requireLocation } from '../side/names.js';
import type { Subject } from '../side/subject.js';

export type Pair = readonly [Subject, Subject];

export interface Compared {
  /** `agree`: the sides end with the same value. `restore`: each side ends with the value that it began with. */
  rule: 'agree' | 'restore';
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
}

const GROUPS = ['regs', 'flags', 'vectors', 'x87', 'memory'];
const MXCSR_CONTROL = 0xffc0n;
const X87_EXPONENT = 0xffffn << 64n;

function named(name: string): Location {
  return locationOf(REGISTERS.get(name) as Register);
}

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
function membersOf(group: string, pair: Pair): Compared[] {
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
      return [...where(({ width }) => width === 256), agreeing(named('mxcsr'), group, MXCSR_CONTROL), ...mmx];
    case 'x87':
      return [
        ...where(({ kind }) => kind === 'x87', usesMmx ? X87_EXPONENT : undefined),
        agreeing(named('fcw'), group),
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

function itemsFor(word: Located, pair: Pair): Compared[] {
  const group = groupNamed(word);
  if (group) return membersOf(group, pair);
  const locations = pair.map((subject) => requireLocation(subject, word.text, word.at, GROUPS));
  if (isArgument(pair[0], locations[0])) {
    const message = `${word.text} is an argument, which has no place once the function has run`;
    throw new InputError('compare-argument', message, word.at, 'compare "return", "memory" or a register');
  }
  return [{ ...agreeing(locations[0]), locations }];
}

/** Every convention also has a function leave the stack pointer, DF and the floating-point controls as it found them. */
function promisedBy(pair: Pair): Compared[] {
  const conventions = pair.map(({ convention }) => convention as Convention);
  const saved = pair.map(({ program }, i) => [
    ...conventions[i].calleeSaved,
    ...[program.mode === 64 ? 'rsp' : 'esp', 'df', 'fcw', 'mxcsr'].map(named),
  ]);
  const restored = [...new Set(saved.flat())].map(
    (location): Compared => ({
      ...agreeing(location, 'callee-saved registers', location.name === 'mxcsr' ? MXCSR_CONTROL : undefined),
      rule: 'restore',
      locations: saved.map((list) => (list.includes(location) ? location : undefined)),
    }),
  );
  const results = conventions.map(({ result }) => result);
  return results[0] ? [{ ...agreeing(results[0]), locations: results }, ...restored] : restored;
}

/** The bits of `item` that `other` covers too. */
function overlap(item: Compared, other: Compared): bigint {
  const [a, b] = [item, other].map(({ locations }) => locations.find(Boolean)?.register);
  // An MMX write also sets the exponent of the x87 register under it.
  if (a?.kind === 'x87' && b?.kind === 'mmx') return item.mask === X87_EXPONENT && a.index === b.index ? item.mask : 0n;
  if (!a || !b || !('slot' in a) || !('slot' in b)) return item.name === other.name ? item.mask : 0n;
  return a.slot === b.slot ? (other.mask << BigInt(b.offset)) >> BigInt(a.offset) : 0n;
}

export function resolveComparison(
  compare: Located[] | undefined,
  ignore: Located[],
  pair: Pair,
  at: Position,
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
  const ignored = ignore.flatMap((word) => itemsFor(word, pair));
  const items = (words?.flatMap((word) => itemsFor(word, pair)) ?? promisedBy(pair))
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
  return { items, memory };
}

function masked(value: Bits, mask: bigint): Bits {
  return mask === maskOf(value.width) ? value : value.and(mask);
}

/** Both sides leave the same bits undefined, and agree on the others. */
function agrees({ locations, mask }: Compared, executions: readonly Execution[]): Bits {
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
  return allOf([a.value.eq(b.value), a.open.eq(b.open), a.empty.eq(b.empty)]);
}

export function restores(
  location: Location,
  mask: bigint,
  subject: Subject,
  { start, end }: Pick<Execution, 'start' | 'end'>,
): Bits {
  // A snippet with no `ret` has no chance to remove its arguments.
  const pops =
    location.slots[0] === RSP && mentions(subject, /\bretn?[lq]?\b/i) ? subject.convention?.calleePops : undefined;
  return masked(location.read(end), mask).eq(masked(location.read(start).add(pops ?? 0n), mask));
}

/** The stack that a side may leave in any state. */
function frameOf({ program, convention }: Subject): AddressRange {
  const { start, pointer } = STACK[program.mode];
  return { start, end: convention?.argumentArea.end ?? pointer };
}

export function scratchOf(pair: Pair): AddressRange[] {
  return pair.map((subject) => {
    const [{ start, end }, { pointer }] = [frameOf(subject), STACK[subject.program.mode]];
    return { start: start - pointer, end: end - pointer };
  });
}

/** Where only the other side's convention has argument slots, this side must still leave the stack alone. */
function keepsCallersFrame(subject: Subject, other: Subject, { start, end }: Execution): Bits[] {
  const [own, others] = [frameOf(subject), frameOf(other)];
  if (own.start !== others.start || own.end >= others.end) return [];
  const [address, size] = [constant(64, own.end), Number(others.end - own.end)];
  return [end.load(address, size).eq(start.load(address, size))];
}

export function conditionsOf({ items, memory }: Comparison, pair: Pair, executions: readonly Execution[]): Condition[] {
  const conditions = items.map((item): Condition => {
    if (item.rule === 'agree') return { name: item.name, holds: agrees(item, executions) };
    const each = item.locations.flatMap((location, i) =>
      location ? restores(location, item.mask, pair[i], executions[i]) : [],
    );
    return { name: item.name, holds: allOf(each) };
  });
  if (items.some(({ group }) => group === 'flags')) {
    const [a, b] = executions.map(({ end }) => end.get(SYSTEM_FLAGS));
    conditions.push({ name: 'rflags', holds: a.eq(b) });
  }
  const frames = memory ? pair.flatMap((subject, i) => keepsCallersFrame(subject, pair[1 - i], executions[i])) : [];
  return frames.length > 0 ? [...conditions, { name: "the caller's frame", holds: allOf(frames) }] : conditions;
}
