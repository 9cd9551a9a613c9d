// NASM's preprocessor.
import { Problem, quoted } from '../problem.js';
import { refuseFile } from '../source/gas.js';
import type { Line } from '../source/lines.js';
import { RAW_STRING } from '../source/tokens.js';
import { type Directive, type Macro, type MacroLanguage, type Preprocessor, unsupported } from './preprocessor.js';
import { rewritten, splitArguments, stopped, withDefinitions, wrongCount } from './substitute.js';

const STRINGS = new RegExp(RAW_STRING.source, 'g');
const PARAMETER = new RegExp(`${RAW_STRING.source}|%%(?=[\\w.])|%[1-9]\\d*|%0(?!\\d)|%\\{\\d+\\}`, 'g');

/** Pasting, contexts and condition codes would read as arithmetic, and NASM's own macros as names that nothing defines. */
function refuseOperators(text: string): void {
  if (!/%|__/.test(text)) return;
  const found = /(?<!%)%[-+[$!?{*,]|(?<![\w$.?])__(?:\?(?!Infinity|[QS]?NaN)|[A-Z][A-Z_\d]*__)/.exec(
    text.replace(STRINGS, ''),
  );
  if (found && !/NaN/.test(found[0])) throw unsupported(quoted(found[0]));
}

function macroOf(name: string, header: string, body: readonly Line[]): Macro {
  if (!/^\d+$/.test(header)) throw unsupported('a %macro without a fixed number of arguments');
  return (argumentText, serial) => {
    const given = splitArguments(argumentText, '{').map((argument) => argument.replace(/^\{(.*)\}$/, '$1'));
    if (given.length !== Number(header)) throw wrongCount(name, header, given.length);
    const filled = (found: string): string => {
      if (found[0] !== '%') return found;
      return found === '%%' ? `..@${serial}.` : ([header, ...given][Number(found.replace(/\D/g, ''))] ?? '');
    };
    // A macro that is defined inside this one has parameters of its own.
    let depth = 0;
    return body.flatMap((line) => {
      const isInner = depth > 0;
      depth += Number(/^%i?macro\s/i.test(line.text)) - Number(/^%endm(acro)?$/i.test(line.text));
      return isInner ? line : rewritten([line], PARAMETER, filled);
    });
  };
}

function define({ word, rest }: Directive, preprocessor: Preprocessor): void {
  const { definitions } = preprocessor;
  const [, name, parameters, meaning] = /^([\w.$@?]+)(\()?\s*(.*)/.exec(rest) ?? [];
  if (!name) throw new Problem('syntax', `${word} needs a name`);
  if (parameters) throw unsupported(`${word} with parameters`);
  if (word === '%undef') definitions.delete(name);
  else if (word === '%assign') definitions.set(name, String(preprocessor.constant(meaning, 'the value of %assign')));
  else definitions.set(name, word === '%xdefine' ? withDefinitions(meaning, definitions) : meaning);
}

export const NASM_MACROS: MacroLanguage = {
  opensBlock: /^%(rep|i?macro)(\s|$)/i,
  closesBlock: /^%end(rep|m|macro)$/i,
  opensCondition: /^%if\w*(?=[\s(]|$)/i,
  otherwise: /^%(else|elif\w*)(?=[\s(]|$)/i,
  closesCondition: /^%endif$/i,

  holds({ word, rest }, preprocessor): boolean {
    refuseOperators(rest);
    const { definitions, scope } = preprocessor;
    const [, negated, test] = /^%(?:el)?if(n?)(.*)/.exec(word) ?? [];
    if (test === '') return (preprocessor.constant(rest, 'a condition') !== 0n) !== Boolean(negated);
    if (test === 'def' && /^\S+$/.test(rest)) return definitions.has(rest) !== Boolean(negated);
    const sides = splitArguments(withDefinitions(rest, definitions), '');
    if (!/^idni?$/.test(test) || sides.length !== 2 || /['"`]/.test(sides.join())) throw unsupported(`this ${word}`);
    const [left, right] = sides.map((side) => scope.tokens(test === 'idni' ? side.toLowerCase() : side).rest());
    return (left === right) !== Boolean(negated);
  },

  block({ word, rest }, body, preprocessor): void {
    const [, name, header] = /^(\S*)\s*(.*)/.exec(rest) as RegExpExecArray;
    if (word === '%rep') preprocessor.repeat(body, rest);
    else if (preprocessor.definitions.has(name)) throw unsupported('a %macro whose name is a %define');
    else if (word === '%macro') preprocessor.macros.set(name, macroOf(name, header, body));
    else preprocessor.caselessMacros.set(name.toLowerCase(), macroOf(name, header, body));
  },

  other(directive, preprocessor): boolean {
    const { word, text } = directive;
    refuseOperators(text);
    if (word === '%include') throw refuseFile(word);
    if (/^%(error|fatal)$/.test(word)) throw stopped(text);
    if (/^%(x?define|assign|undef)$/.test(word)) define(directive, preprocessor);
    else if (/^%[a-z]/.test(word)) throw unsupported(quoted(word));
    else return false;
    return true;
  },
};
