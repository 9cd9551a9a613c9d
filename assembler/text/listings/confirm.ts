// Whether the text of a row says what its bytes do.
import type { Mode } from '../../../core/source.js';
import { synonymOf } from '../encode/aliases.js';
import { inspect } from '../encode/inspect.js';
import { isPrefix } from '../encode/prefixes.js';
import { Problem } from '../problem.js';
import { REGISTERS } from '../registers.js';
import type { Scope } from '../source/scope.js';
import { bytesOfText, readRow } from './row-text.js';
import type { ListedRow } from './rows.js';

/** Rows that the disassembler itself could not make a whole instruction of. */
export function isFragment({ text }: ListedRow): boolean {
  return (
    /\(bad\)|^(\.byte|d[bwd]\s|<unknown>|\?|invalid$|align\s)/i.test(text) ||
    text.split(/\s+/).every((word) => isPrefix(word.toLowerCase()))
  );
}

/** Leaves out what two encodings of one instruction may differ in. */
function gist(text: string): string {
  const plain = text.replace(
    /\b(lock|rep\w*|bnd|notrack|data\d+|addr\d+|rex\S*|[c-es]s:?|xacquire|xrelease)\s*|\*1\b|\+0\b/g,
    '',
  );
  if (/^(nop|xchg|f?wait|ret$|ret 0$)/.test(plain)) return plain.replace(/^xchg [er]?ax,[er]?ax/, 'nop').slice(0, 3);
  return plain
    .replace(/^sal/, 'shl')
    .replace(/^vpcmp([bwdq] .*),0$/, 'vpcmpeq$1')
    .split(/[\s,]+/)
    .sort()
    .join();
}

/** The words of an instruction, without prefixes, and with each register under one name whatever its width. */
function wordsOf(text: string): string[] {
  const words = text.toLowerCase().match(/-?0x[\da-f]+|-?\b\d+\b|[a-z][\w.]*/g) ?? [];
  return words
    .filter((word, index) => index === words.length - 1 || !(isPrefix(word) || word === 'repn'))
    .map((word) => {
      const register = REGISTERS.get(word.replace(/^x(?=\d)/, 'xmm'));
      if (register?.family !== 'gpr') return register?.name ?? word;
      const [, number, letters] = /^r(\d+)|^[er]?([a-d](?=[xlh])|[sd]i|[sb]p)/.exec(register.name) as RegExpExecArray;
      return `r${number ?? letters.padEnd(2, 'x')}`;
    });
}

function lowByte(word: string): bigint | undefined {
  if (!/^-?\d/.test(word)) return undefined;
  return BigInt.asUintN(8, word[0] === '-' ? -BigInt(word.slice(1)) : BigInt(word));
}

/** Go and V8 have syntaxes of their own. Their text confirms the start of the mnemonic, the registers and the numbers. */
function resembles(text: string, real: string, hasAddress: boolean): boolean {
  const [[name, ...written], [realName, ...decoded]] = [wordsOf(text.replace(/\s\(.*/, '')), wordsOf(real)];
  if (realName === 'int3') return name.startsWith('int');
  if (/^(nop|xchg|cbw|cwde?|cdqe?|cqo)$/.test(realName)) return /^(nop|xchg|c[bwdq])/.test(name);
  const stems = (word: string): string[] => [word.slice(0, 3), synonymOf(word).slice(0, 3), word.slice(0, 2)];
  const isSame = /^(j|set)/.test(realName)
    ? synonymOf(name) === synonymOf(realName)
    : stems(name)
        .slice(0, realName.length > 2 ? 2 : 3)
        .some((stem) => stems(realName).includes(stem));
  if (!isSame || hasAddress || /^(movs|stos|lods|scas|cmps)[bwdq]?$/.test(realName)) return isSame;
  const numbers = [0n, 1n, ...decoded.map(lowByte)];
  return written.every((word) =>
    REGISTERS.has(word) ? decoded.includes(word) || realName.includes('div') : numbers.includes(lowByte(word) ?? 0n),
  );
}

function encodesAlike(row: ListedRow, real: string, scope: Scope): boolean {
  try {
    const instruction = readRow(row, scope);
    const written = bytesOfText(row, scope, instruction);
    return gist(inspect(written, scope.mode, row.address).text) === gist(real) || instruction.prefixes.length > 0;
  } catch (caught) {
    if (!(caught instanceof Problem)) throw caught;
    // Debuggers show variables by name, which only the bytes make sense of.
    return caught.code !== 'unknown-instruction';
  }
}

export function isConfirmed(row: ListedRow, bytes: Uint8Array, scope: Scope): boolean {
  if (row.text === '' || isFragment(row)) return true;
  const { text, target, ripTarget } = inspect(bytes, scope.mode, row.address);
  const readings = row.otherReading ? [row, { ...row, text: row.otherReading }] : [row];
  if (!row.isForeign && readings.some((reading) => encodesAlike(reading, text, scope))) return true;
  const isForeign = row.isForeign || /^(REX\.W |[A-Z]+[BWLQ] )/.test(row.text);
  return isForeign && resembles(row.text, text, (target ?? ripTarget) !== undefined || row.relocations.length > 0);
}

/** Whether the bytes are one instruction in this mode, with the mnemonic that stands beside them. */
export function fitsMode(row: ListedRow, bytes: Uint8Array, mode: Mode): boolean {
  const { valid, length, text } = inspect(bytes, mode, row.address);
  return isFragment(row) || (valid && length === bytes.length && resembles(row.text, text, true));
}
