import { closest, distance } from 'fastest-levenshtein';
import { isApxPrefix, newerSetOf } from '../../newer-sets.js';
import { canonical, isMnemonic } from '../encode/aliases.js';
import { allMnemonics } from '../encode/forms.js';
import { isPrefix } from '../encode/prefixes.js';
import { needing, Problem, quoted } from '../problem.js';
import type { Instruction } from '../statements.js';
import { isAttMnemonic, readAttInstruction } from './att.js';
import { readIntelInstruction } from './intel.js';
import { asNasmReads } from './nasm-operands.js';
import type { Dialect, Scope } from './scope.js';
import { isName, type Tokens } from './tokens.js';

export function isInstructionWord(word: string, dialect: Dialect): boolean {
  return isPrefix(word) || (dialect === 'att' ? isAttMnemonic(word) : isMnemonic(word));
}

function unknownInstruction(written: string, dialect: Dialect, isAlone: boolean): Problem {
  const word = written.toLowerCase();
  const set = newerSetOf(word);
  if (set) return needing(word, set);
  const sorted = (text: string): string => [...text].sort().join('');
  const names = word.length > 20 ? [] : allMnemonics();
  const near = names.find((name) => sorted(name) === sorted(word)) ?? closest(word, names);
  let hint =
    near && (sorted(near) === sorted(word) || distance(word, near) <= word.length / 3)
      ? `did you mean ${near}?`
      : undefined;
  if (dialect !== 'att' && isAttMnemonic(word)) hint = 'that is its name in AT&T syntax, where registers start with %';
  return new Problem(
    'unknown-instruction',
    `${quoted(written)} is not an instruction`,
    hint ?? (isAlone ? 'a label needs a colon after it' : undefined),
  );
}

/** Moves the prefixes at the cursor to `prefixes`, and reads the instruction after them if there is one. */
export function readInstruction(tokens: Tokens, scope: Scope, prefixes: string[]): Instruction | undefined {
  let encoding: Instruction['encoding'];
  for (;;) {
    if (isPrefix(tokens.word())) prefixes.push(tokens.next().toLowerCase());
    else if (tokens.peek() === '{' && /^(e?vex|vex[23])$/.test(tokens.word(1)) && tokens.peek(2) === '}') {
      encoding = tokens.word(1) === 'evex' ? 'evex' : 'vex';
      for (let count = 0; count < 3; count++) tokens.next();
    } else break;
  }
  if (tokens.peek() === '{' && isApxPrefix(tokens.word(1))) throw needing(`{${tokens.word(1)}}`, 'APX');
  if (tokens.done && !encoding) return undefined;
  if (!isName(tokens.peek())) throw tokens.unexpected('an instruction, a directive or a label');
  const written = tokens.next();
  const word = written.toLowerCase();
  if (!isInstructionWord(word, scope.dialect)) throw unknownInstruction(written, scope.dialect, tokens.done);
  const instruction = (scope.dialect === 'att' ? readAttInstruction : readIntelInstruction)(word, tokens, scope);
  instruction.prefixes.unshift(...prefixes.splice(0));
  instruction.encoding = encoding;
  const complete = canonical(instruction, scope.mode);
  return scope.dialect === 'nasm' ? asNasmReads(complete, scope) : complete;
}
