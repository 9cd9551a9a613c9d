// What the names in a spec refer to, for one side.
import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { InputError, type Position } from '../../core/diagnostic.js';
import type { Program } from '../../core/program.js';
import { existsIn, REGISTERS } from '../../core/registers.js';
import type { State } from '../../core/state.js';
import { CONSTANT_NAME, type Expression, type Scope } from '../../dsl/expression/index.js';
import type { BufferView } from '../../dsl/expression/scope.js';
import type { Entry } from '../../dsl/model.js';
import { didYouMean, excerpt } from '../../dsl/suggest.js';
import { VALUE_FORMS } from '../../dsl/value-forms.js';
import type { Convention } from '../abi/convention.js';
import type { DeclaredBuffer } from '../buffers/buffer.js';
import { viewOf } from '../buffers/view.js';
import { type Location, locationOf } from './location.js';

/** What gives the names their meaning. */
export interface Names {
  program: Program;
  /** Present when the test has a signature, written or read from C. */
  convention?: Convention;
  /** Present when the test is a contract. */
  buffers?: readonly DeclaredBuffer[];
  definitions?: ReadonlyMap<string, Expression>;
}

function ownLocations({ convention }: Names): Location[] {
  return convention
    ? [...convention.args, ...(convention.result ? [convention.result] : []), ...convention.members]
    : [];
}

export function namesOf(subject: Names): string[] {
  const registers = [...REGISTERS.values()].filter((register) => existsIn(register, subject.program.mode));
  return [...ownLocations(subject), ...registers].map(({ name }) => name);
}

/** An argument hides a register of the same name. Letter case matters only between arguments. */
export function findLocation(subject: Names, name: string): Location | undefined {
  const lower = name.toLowerCase();
  if (subject.convention) {
    const own = ownLocations(subject);
    const found = own.find((each) => each.name === name) ?? own.find((each) => each.name.toLowerCase() === lower);
    if (found) return found;
  }
  const register = REGISTERS.get(lower.replace(/^st\((\d)\)$/, 'st$1'));
  return register && existsIn(register, subject.program.mode) ? locationOf(register) : undefined;
}

/** `others` are further words that would be right here, for the suggestion. */
export function requireLocation(subject: Names, name: string, at: Position, others: string[] = []): Location {
  const location = findLocation(subject, name);
  if (location) return location;
  const lower = name.toLowerCase();
  if (REGISTERS.has(lower)) throw new InputError('register-mode', `32-bit mode has no ${lower}`, at);
  const { signatureProblem } = subject.program;
  const unread = !subject.convention && signatureProblem && `no signature could be read, since ${signatureProblem}`;
  if (lower === 'return') {
    const [message, hint] = subject.convention
      ? ['the function returns nothing', undefined]
      : [
          '"return" needs a signature',
          `${unread ? `${unread}; ` : ''}add one, such as "signature: int f(int x)", or name the register`,
        ];
    throw new InputError('no-result', message, at, hint);
  }
  const [, base, member] = /^(\w+)\.(.*)/.exec(name) ?? [];
  const whole = base === undefined ? undefined : findLocation(subject, base);
  if (whole && !subject.convention?.members.some((each) => each.whole === whole)) {
    const hint = didYouMean(member, VALUE_FORMS) ?? `the keys of a value are ${VALUE_FORMS.join(', ')}`;
    throw new InputError(
      'unknown-key',
      `unknown key "${excerpt(member)}" in a value: ${base} is not a struct`,
      at,
      hint,
    );
  }
  const what = subject.convention ? 'a register or an argument' : 'a register';
  const hint = unread || didYouMean(name, [...namesOf(subject), ...others]);
  throw new InputError('unknown-location', `"${excerpt(name)}" is not ${what}`, at, hint);
}

export function isArgument(subject: Names, location: Location): boolean {
  return subject.convention?.args.includes(location.whole ?? location) ?? false;
}

export function findBuffer(subject: Names, name: string): DeclaredBuffer | undefined {
  const location = subject.buffers && findLocation(subject, name);
  return subject.buffers?.find(({ pointer }) => pointer === location);
}

/** `a.v: [1, 2]` stands for `a.v[0]: 1` and `a.v[1]: 2`. */
export function withArraysSpread(entries: readonly Entry[], subject: Names): Entry[] {
  return entries.flatMap((entry) => {
    const { key, value } = entry;
    if (value.kind !== 'list' || !key.includes('.')) return entry;
    const places = ownLocations(subject).filter(({ name }) => name.startsWith(`${key}[`));
    if (places.length === 0) return entry;
    if (places.length !== value.items.length) {
      const message = `${key} has ${places.length} elements, but the list has ${value.items.length}`;
      throw new InputError('wrong-length', message, entry.at, 'list every element');
    }
    return value.items.map(
      (text, i): Entry => ({ ...entry, key: places[i].name, item: i, value: { kind: 'number', text } }),
    );
  });
}

function labelIn({ program }: Names, name: string, start: State): Bits | undefined {
  const address = program.symbols.get(name) ?? program.globals.find((global) => global.name === name)?.start;
  if (address === undefined) return undefined;
  return (start.placed?.(address) ?? constant(64, address)).low(program.mode);
}

function buffersIn(subject: Names, start: State, inputs: () => Scope): NonNullable<Scope['buffer']> {
  const views = new Map<string, BufferView | undefined>();
  const begun = new Set<DeclaredBuffer>();
  return (name) => {
    if (views.has(name)) return views.get(name);
    const buffer = findBuffer(subject, name);
    if (buffer && begun.has(buffer)) {
      const message = `the extent of ${buffer.name} depends on itself`;
      throw new InputError('bad-buffer', message, buffer.at, 'compute it from arguments, or from another buffer');
    }
    if (buffer) begun.add(buffer);
    views.set(name, buffer && viewOf(buffer, start, inputs()));
    if (buffer) begun.delete(buffer);
    return views.get(name);
  };
}

/** Without `end`, names have their starting values, and neither `old` nor `return` has a meaning. */
export function scopeOf(subject: Names, start: State, end?: State): Scope & Required<Pick<Scope, 'buffer'>> {
  const { program, definitions } = subject;
  const latest = end ?? start;
  const scope: ReturnType<typeof scopeOf> = {
    allowsOld: end !== undefined,
    names: () => [...namesOf(subject), ...(definitions?.keys() ?? []), ...program.symbols.keys()],
    load: (address, size, old) => (old ? start : latest).load(address.resize(program.mode).zext(64), size),
    lookup(name, old): ReturnType<Scope['lookup']> {
      const location = findLocation(subject, name);
      const label = location || CONSTANT_NAME.test(name) ? undefined : labelIn(subject, name, start);
      if (label) return { bits: label, type: 'unsigned' };
      if (!location || (!location.assign && (old || !end))) return undefined;
      return { bits: location.read(old || isArgument(subject, location) ? start : latest), type: location.type };
    },
    buffer: end ? scopeOf(subject, start).buffer : buffersIn(subject, start, () => scope),
    definition: (name) => definitions?.get(name),
    fold: (latest.fold ?? start.fold)?.bind(latest.fold ? latest : start),
  };
  return scope;
}
