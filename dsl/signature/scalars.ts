// The types that C and its headers have names for.
import type { ScalarType } from '../../core/signature.js';
import type { Mode } from '../../core/source.js';
import { didYouMean } from '../suggest.js';

export type Refuse = (message: string, hint?: string) => never;
type WidthOf<Kind> = (ScalarType & { kind: Kind })['width'];

export interface Platform {
  mode: Mode;
  windows: boolean;
}

export const SPECIFIERS: ReadonlySet<string> = new Set(
  'void bool _Bool char short int long signed unsigned float double __int64 __int128'.split(' '),
);
const VECTOR = /^__m(64|(?:128|256|512)(?=[id]?(?:_u)?$))(?:[id]?(?:_u)?)$/;

/** A negative width is signed. */
function typedefs({ mode, windows }: Platform): Map<string, number> {
  const fixed = [8, 16, 32, 64].flatMap((width): [string, number][] => [
    [`int${width}_t`, -width],
    [`uint${width}_t`, width],
    [`__mmask${width}`, width],
    [`int_least${width}_t`, -width],
    [`uint_least${width}_t`, width],
    [`int_fast${width}_t`, width === 8 ? -8 : -Math.max(width, mode)],
    [`uint_fast${width}_t`, width === 8 ? 8 : Math.max(width, mode)],
  ]);
  const others = {
    size_t: mode,
    ssize_t: -mode,
    ptrdiff_t: -mode,
    intptr_t: -mode,
    uintptr_t: mode,
    intmax_t: -64,
    uintmax_t: 64,
    __int128_t: -128,
    __uint128_t: 128,
    char8_t: 8,
    char16_t: 16,
    char32_t: 32,
    wchar_t: windows ? 16 : -32,
  };
  return new Map([...fixed, ...Object.entries(others)]);
}

/** The width of a type spelt in keywords, negative when it is signed. */
function keywordWidth(specifiers: string[], mode: Mode): number | undefined {
  const signs: string[] = specifiers.filter((word) => word === 'signed' || word === 'unsigned');
  const size = specifiers.filter((word) => !signs.includes(word)).sort();
  const widths = new Map(Object.entries({ '': 32, char: 8, short: 16, long: mode, 'long long': 64 }));
  widths.set('__int64', 64).set('__int128', 128);
  const width = widths.get(size.join(' ').replace(/^int( (?=short|long)|$)/, ''));
  if (width === undefined || signs.length > 1) return undefined;
  return signs[0] === 'unsigned' ? width : -width;
}

/** Nothing for a name that is not known. */
export function scalarType(specifiers: string[], platform: Platform, refuse: Refuse): ScalarType | undefined {
  const name = specifiers.join(' ');
  if (name === 'bool' || name === '_Bool') return { kind: 'bool', name, width: 8 };
  if (name === 'float' || name === 'double') return { kind: 'float', name, width: name === 'float' ? 32 : 64 };
  if (name === 'long double' || name === 'double long') return { kind: 'float', name, width: 80 };
  if (specifiers[0] === 'enum' && specifiers.length === 2) return { kind: 'integer', name, width: 32, signed: true };
  const vector = VECTOR.exec(name);
  if (vector) return { kind: 'vector', name, width: Number(vector[1]) as WidthOf<'vector'> };
  const width = typedefs(platform).get(name) ?? keywordWidth(specifiers, platform.mode);
  if (width === undefined) return undefined;
  if (Math.abs(width) === 128 && platform.mode === 32) refuse(`${name} does not exist in 32-bit mode`);
  return { kind: 'integer', name, width: Math.abs(width) as WidthOf<'integer'>, signed: width < 0 };
}

export function hintForUnknown(name: string, platform: Platform): string {
  const known = [...SPECIFIERS, ...typedefs(platform).keys(), '__m128', '__m128i', '__m256', '__m256i'];
  return didYouMean(name, known) ?? `define it before the prototype, as in "typedef uint32_t ${name}; ..."`;
}
