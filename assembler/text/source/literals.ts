import { LIMITS } from '../../../core/limits.js';
import { withinLimit } from '../expression.js';
import { Problem, quoted } from '../problem.js';

const NOTATIONS: readonly [RegExp, string][] = [
  [/^(\d+)[dt]?$/, ''],
  [/^0x([\da-f]+)$/, '0x'],
  [/^(\d[\da-f]*)h$/, '0x'],
  [/^0[by]([01]+)$/, '0b'],
  [/^([01]+)[by]$/, '0b'],
  [/^0[oq]([0-7]+)$/, '0o'],
  [/^([0-7]+)[oq]$/, '0o'],
  [/^0h([\da-f]+)$/, '0x'],
  [/^0[dt](\d+)$/, ''],
];

export function parseNumber(token: string): bigint {
  if (token.length > LIMITS.expressionBits) return withinLimit(1n << BigInt(LIMITS.expressionBits));
  const text = token.toLowerCase().replaceAll('_', '');
  for (const [pattern, prefix] of NOTATIONS) {
    const digits = pattern.exec(text)?.[1];
    if (digits) return withinLimit(BigInt(prefix + digits));
  }
  const hint = /^[\da-f]+$/.test(text)
    ? `for hexadecimal, write 0x${text}`
    : text.includes('.')
      ? 'an instruction cannot hold a float: put it in data, or write its bits'
      : undefined;
  throw new Problem('bad-number', `${quoted(token)} is not a whole number`, hint);
}

const ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

function escapedBytes(escaped: string): Uint8Array {
  if (/^[0-7]/.test(escaped)) return Uint8Array.of(Number.parseInt(escaped, 8));
  if (/^x./.test(escaped)) return Uint8Array.of(Number.parseInt(escaped.slice(1), 16));
  if (escaped in ESCAPES) return Uint8Array.of(ESCAPES[escaped]);
  if (/\w/.test(escaped)) throw new Problem('bad-string', `"\\${escaped}" is not an escape`);
  return Buffer.from(escaped);
}

/** The bytes of a string token. In a `raw` one, a doubled quote is the only escape. */
export function stringBytes(token: string, raw: boolean): Uint8Array {
  const quote = token[0];
  const body = token.slice(1, token.endsWith(quote) && token !== "'\\'" ? -1 : undefined);
  if (raw && quote !== '`') return Buffer.from(body.replaceAll(quote + quote, quote));
  const pieces = body.split(/\\([0-7]{1,3}|x[\da-fA-F]{1,2}|.)/u);
  return Buffer.concat(pieces.map((piece, index) => (index % 2 ? escapedBytes(piece) : Buffer.from(piece))));
}

/** The GNU assembler has fewer escapes than C, and fewer still for a character, and its numbers run on further. */
export function gnuStringBytes(token: string): Uint8Array {
  const differs = token[0] === '"' ? /^([ae]|x[\da-fA-F]{3}|[0-7]{1,2}[89])/ : /^[\daevx]/;
  for (const { index } of token.matchAll(/\\./g)) {
    const found = differs.exec(token.slice(index + 1, index + 5))?.[0];
    if (!found) continue;
    const message = `the GNU assembler does not read "\\${found}" as C does`;
    throw new Problem('unsupported-directive', message, 'write the byte as a number');
  }
  return stringBytes(token, false);
}
