// The GNU assembler's macros.
import { Problem, quoted } from '../problem.js';
import type { Line } from '../source/lines.js';
import { type Macro, type MacroLanguage, unsupported } from './preprocessor.js';
import { rewritten, splitArguments, stopped, wrongCount } from './substitute.js';

const SIGN_TESTS: Readonly<Record<string, (value: bigint) => boolean>> = {
  '': (value) => value !== 0n,
  ne: (value) => value !== 0n,
  eq: (value) => value === 0n,
  gt: (value) => value > 0n,
  ge: (value) => value >= 0n,
  lt: (value) => value < 0n,
  le: (value) => value <= 0n,
};
const PARAMETER = /^(\w+)(?::(req|vararg))?(?:=(.*))?$/;

function withValues(body: readonly Line[], values: ReadonlyMap<string, string>, serial: number): Line[] {
  return rewritten(body, /\\(\w+|@|\(\))|&\w+/g, (found) => {
    const name = found.slice(1);
    if (found[0] === '&' && values.has(name)) throw unsupported(`${quoted(found)}, with a parameter's name,`);
    return values.get(name) ?? (name === '@' ? String(serial) : name === '()' ? '' : found);
  });
}

/** Spaces separate arguments as commas do, unless they are next to an operator, where the rules are too odd to follow. */
function argumentsIn(text: string, most: number): string[] {
  const parts = splitArguments(text, '([');
  const atEveryComma = splitArguments(text, '').length;
  if (atEveryComma > parts.length && atEveryComma <= most)
    throw unsupported('a comma inside brackets, in an argument,');
  return parts.flatMap((part) => {
    const words = part.replace(/\s*([+=])\s*(?=\w)/g, '$1').match(/(?:"[^"]*"|\([^)]*\)|\[[^\]]*\]|\S)+/g) ?? [''];
    const isClear = words.every((word) => /^([\w%"]|\$\w)/.test(word) && /[\w"]$/.test(word));
    if (words.length > 1 && !isClear) throw unsupported(`the argument ${quoted(part)}, with spaces in it,`);
    if (part.includes('"') && /\s[+=]|[+=]\s/.test(part)) throw unsupported(`the argument ${quoted(part)}`);
    return words;
  });
}

function unquoted(text: string): string {
  if (/\\|""./.test(text) && text[0] === '"') throw unsupported('an escape in an argument');
  return text.replace(/^"(.*)"$/, '$1');
}

function macroOf(name: string, header: string, body: readonly Line[]): Macro {
  const parameters = argumentsIn(header, 0).map((text) => {
    const [, parameter, kind, fallback = ''] = PARAMETER.exec(text) ?? [];
    if (!parameter) throw unsupported(`the parameter ${quoted(text)}`);
    return { parameter, kind, fallback: unquoted(fallback) };
  });
  const takesRest = parameters.at(-1)?.kind === 'vararg';
  return (argumentText, serial) => {
    const given = argumentsIn(argumentText, takesRest ? Number.POSITIVE_INFINITY : parameters.length);
    if (takesRest) {
      if (given.length > splitArguments(argumentText, '([').length || argumentText.includes('"'))
        throw unsupported('a list of arguments with spaces or quotes');
      given.push(given.splice(parameters.length - 1).join(','));
    }
    if (given.length > parameters.length) throw wrongCount(name, `at most ${parameters.length}`, given.length);
    const values = new Map(parameters.map(({ parameter, fallback }) => [parameter, fallback]));
    given.forEach((argument, index) => {
      const [, keyword, written] = /^(\w+)=(?!=)(.*)/.exec(argument) ?? [];
      const [key, value] = values.has(keyword) ? [keyword, written] : [parameters[index].parameter, argument];
      if (unquoted(value)) values.set(key, unquoted(value));
    });
    const missing = parameters.find(({ parameter, kind }) => kind === 'req' && !values.get(parameter));
    if (missing) throw new Problem('bad-macro', `the macro ${quoted(name)} needs a value for ${missing.parameter}`);
    return withValues(body, values, serial);
  };
}

function charactersIn(text: string): string[] {
  if (!/^(\w*|"\w*")$/.test(text)) throw unsupported('.irpc over anything but letters and digits');
  return [...unquoted(text)];
}

export const GNU_MACROS: MacroLanguage = {
  opensBlock: /^\.(rept?|irpc?|macro)(\s|$)/i,
  closesBlock: /^(\.end[rm]|\.endmacro)$/i,
  opensCondition: /^\.if\w*(?=[\s(]|$)/i,
  otherwise: /^\.else(if)?(?=[\s(]|$)/i,
  closesCondition: /^\.endif$/i,

  holds({ word, rest }, preprocessor): boolean {
    const test = word.replace(/^\.(else)?if/, '');
    if (/^(n|not)?def$/.test(test)) return preprocessor.scope.isDefined(rest) === (test === 'def');
    if (/^n?b$/.test(test)) return (rest === '') === (test === 'b');
    if (/^n?c$/.test(test)) {
      const [, left, right] = /^([^\s,']*)\s*,\s*([^\s']*)$/.exec(rest) ?? [];
      if (left === undefined) throw unsupported(`${word} of text with spaces or quotes`);
      return (left === right) === (test === 'c');
    }
    if (!Object.hasOwn(SIGN_TESTS, test)) throw unsupported(quoted(word));
    return SIGN_TESTS[test](preprocessor.constant(rest, 'a condition'));
  },

  block({ word, rest }, body, preprocessor): void {
    const [, name, header] = /^([^\s,]*)\s*,?\s*(.*)/.exec(rest) as RegExpExecArray;
    if (word.startsWith('.rep')) preprocessor.repeat(body, rest);
    else if (word === '.macro') preprocessor.caselessMacros.set(name.toLowerCase(), macroOf(name, header, body));
    else {
      if (/,$/.test(header)) throw unsupported('a list that ends in a comma');
      const listed =
        word === '.irpc' ? charactersIn(header) : argumentsIn(header, Number.POSITIVE_INFINITY).map(unquoted);
      const values = header === '' ? [''] : listed;
      preprocessor.scope.spend(values.length * body.length);
      preprocessor.push(values.flatMap((value) => withValues(body, new Map([[name, value]]), preprocessor.calls)));
    }
  },

  other({ word, rest, text }, preprocessor): boolean {
    if (/^\.err(or)?$/.test(word)) throw stopped(text);
    if (word === '.purgem') preprocessor.caselessMacros.delete(rest.toLowerCase());
    return word === '.purgem';
  },
};
