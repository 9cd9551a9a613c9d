// MASM's macros.
import type { Line } from '../source/lines.js';
import { type Macro, type MacroLanguage, unsupported } from './preprocessor.js';
import { rewritten, splitArguments, stopped, wrongCount } from './substitute.js';

function macroOf(name: string, header: string, body: readonly Line[]): Macro {
  const parameters = splitArguments(header, '').map((parameter) => parameter.replace(/:req$/i, ''));
  if (!parameters.every((parameter) => /^\w+$/.test(parameter)))
    throw unsupported('a MACRO with default or variable arguments');
  const isLocal = ({ text }: Line): boolean => /^local\s/i.test(text);
  const locals = body.filter(isLocal).flatMap(({ text }) => splitArguments(text.slice('local'.length), ''));
  const lines = body.filter((line) => !isLocal(line));
  return (argumentText, serial) => {
    const given = splitArguments(argumentText, '([{<').map((argument) => argument.replace(/^<(.*)>$/, '$1'));
    if (given.length > parameters.length) throw wrongCount(name, parameters.length, given.length);
    const values = new Map(parameters.map((parameter, index) => [parameter.toLowerCase(), given[index] ?? '']));
    for (const local of locals) values.set(local.toLowerCase(), `??${serial}${local}`);
    return rewritten(lines, /&?[\w$@?]+&?/g, (found) => values.get(found.replaceAll('&', '').toLowerCase()) ?? found);
  };
}

export const MASM_MACROS: MacroLanguage = {
  opensBlock: /^(rept|repeat|\S+\s+macro)(\s|$)/i,
  closesBlock: /^endm$/i,
  opensCondition: /^if(?:e|n?def)?(?=[\s(]|$)/i,
  otherwise: /^else(?:if)?(?=[\s(]|$)/i,
  closesCondition: /^endif$/i,

  holds({ word, rest }, preprocessor): boolean {
    const { definitions, scope } = preprocessor;
    if (word.endsWith('def')) return (definitions.has(rest) || scope.isDefined(rest)) === (word === 'ifdef');
    return (preprocessor.constant(rest, 'a condition') === 0n) === (word === 'ife');
  },

  block({ word, rest }, body, preprocessor): void {
    if (/^rep(t|eat)$/.test(word)) preprocessor.repeat(body, rest);
    else preprocessor.caselessMacros.set(word, macroOf(word, rest.slice('macro'.length), body));
  },

  other({ word, text }): boolean {
    if (word === '.err') throw stopped(text);
    return false;
  },
};
