// What the names in a spec refer to, for one side.
import { InputError, type Position } from '../../core/diagnostic.js';
import { existsIn, REGISTERS } from '../../core/registers.js';
import type { State } from '../../core/state.js';
import type { Scope } from '../../dsl/expression/index.js';
import { didYouMean, excerpt } from '../../dsl/suggest.js';
import { type Location, locationOf } from './location.js';
import type { Subject } from './subject.js';

function ownLocations({ convention }: Subject): Location[] {
  return convention
    ? [...convention.args, ...(convention.result ? [convention.result] : []), ...convention.members]
    : [];
}

export function namesOf(subject: Subject): string[] {
  const registers = [...REGISTERS.values()].filter((register) => existsIn(register, subject.program.mode));
  return [...ownLocations(subject), ...registers].map(({ name }) => name);
}

/** An argument hides a register of the same name. Letter case matters only between arguments. */
export function findLocation(subject: Subject, name: string): Location | undefined {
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
export function requireLocation(subject: Subject, name: string, at: Position, others: string[] = []): Location {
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
  const what = subject.convention ? 'a register or an argument' : 'a register';
  const hint = unread || didYouMean(name, [...namesOf(subject), ...others]);
  throw new InputError('unknown-location', `"${excerpt(name)}" is not ${what}`, at, hint);
}

export function isArgument(subject: Subject, location: Location): boolean {
  return subject.convention?.args.includes(location.whole ?? location) ?? false;
}

/** Without `end`, names have their starting values, and neither `old` nor `return` has a meaning. */
export function scopeOf(subject: Subject, start: State, end?: State): Scope {
  return {
    allowsOld: end !== undefined,
    names: () => namesOf(subject),
    load: (address, size, old) => (old || !end ? start : end).load(address.resize(subject.program.mode).zext(64), size),
    lookup(name, old): ReturnType<Scope['lookup']> {
      const location = findLocation(subject, name);
      const state = old || !end || (location && isArgument(subject, location)) ? start : end;
      if (!location || (!location.assign && (old || !end))) return undefined;
      return { bits: location.read(state), type: location.type };
    },
  };
}
