// The directives of NASM and YASM. Their preprocessor is in ../macros.
import { Problem } from '../problem.js';
import { align, checkCount, holdsByName } from './data.js';
import { readConstant, readExpression } from './expressions.js';
import { refuseFile } from './gas.js';
import type { Scope } from './scope.js';
import type { Tokens } from './tokens.js';
import { dataSize, readData } from './variables.js';

function readTimes(tokens: Tokens, scope: Scope, text: string, readStatement: (text: string) => void): void {
  const count = readExpression(tokens, scope);
  if (dataSize(tokens.word())) {
    readData(tokens, scope, text, count);
    return;
  }
  const rounds = scope.constant(count, 'the count of times');
  checkCount(rounds, 1);
  if (tokens.done || tokens.word() === 'times') throw tokens.unexpected('an instruction or data');
  const rest = tokens.rest();
  scope.spend(Number(rounds));
  for (let round = 0; round < rounds; round++) readStatement(rest);
}

/** Reads the statement if it is one of NASM's directives. */
export function readNasmDirective(
  tokens: Tokens,
  scope: Scope,
  text: string,
  readStatement: (text: string) => void,
): boolean {
  if (/^\[[a-z]+\s.*\]$/i.test(text)) {
    const inner = text.slice(1, -1);
    return readNasmDirective(scope.tokens(inner), scope, inner, readStatement);
  }
  const [word, ...rest] = text.split(/[\s,]+/);
  switch (word.toLowerCase()) {
    case 'bits':
    case 'use16':
      if (rest.join() !== String(scope.mode))
        throw new Problem('wrong-mode', 'only 32-bit and 64-bit code is supported');
      return true;
    case 'use32':
    case 'use64':
    case 'cpu':
    case 'warning':
      return true;
    case 'default':
      if (!/^(rel|abs|nobnd)$/i.test(rest.join())) return false;
      if (!/bnd/i.test(rest[0])) scope.relativeByDefault = /rel/i.test(rest[0]);
      return true;
    case 'section':
    case 'segment':
      if (rest.length === 0) return false;
      scope.enter({ name: rest[0], holds: holdsByName(rest[0]), ...(rest.includes('write') && { readOnly: false }) });
      for (const [, boundary] of text.matchAll(/\balign=(\d{1,9})\b/gi)) align(scope, BigInt(boundary));
      return true;
    case 'global':
    case 'extern':
    case 'static':
      for (const name of text.slice(word.length).split(',')) scope.imports.add(name.trim().split(/[:\s]/)[0]);
      return true;
    case 'align':
    case 'alignb': {
      tokens.next();
      const boundary = readConstant(tokens, scope, 'an alignment');
      const filled = tokens.accept(',') && !tokens.accept('nop');
      if (filled) tokens.expect('db');
      align(
        scope,
        boundary,
        filled ? readConstant(tokens, scope, 'the filling') : /b$/i.test(word) ? undefined : 0x90n,
      );
      tokens.expectEnd();
      return true;
    }
    case 'times':
      tokens.next();
      readTimes(tokens, scope, text, readStatement);
      return true;
    case 'incbin':
      throw refuseFile(word);
    case 'org':
      throw new Problem('unsupported-directive', 'org is not supported', 'set "origin" instead');
    case 'struc':
    case 'istruc':
    case 'absolute':
      throw new Problem('unsupported-directive', `${word} is not supported`, 'name the offsets with equ');
    default:
      return false;
  }
}
