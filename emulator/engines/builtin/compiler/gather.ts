import type { Kernel, Word } from '../../../../core/wasm/words.js';
import { shuffle, vectorConstant } from './instructions.js';

/** A constant, or a byte of a vector. */
export type ByteSource = number | [vector: Word, index: number];

/** A vector of these 16 bytes. Where one is absent, any will do. */
export function gather(kernel: Kernel, wanted: readonly (ByteSource | undefined)[]): Word {
  const literal = wanted.reduce<bigint>(
    (all, byte, i) => (typeof byte === 'number' ? all | (BigInt(byte) << BigInt(8 * i)) : all),
    0n,
  );
  const constants = vectorConstant(kernel, literal);
  const bytes = Array.from(wanted, (byte, i) => (typeof byte === 'number' ? ([constants, i] as const) : byte));
  const [first = constants, second = first, ...others] = new Set(bytes.flatMap((byte) => (byte ? [byte[0]] : [])));
  const takingFrom = (source: Word, otherwise: (index: number) => number): number[] =>
    bytes.map((byte, i) => (byte?.[0] === source ? 16 + byte[1] : otherwise(i)));
  const fromFirst = (i: number): number => (bytes[i]?.[0] === first ? bytes[i][1] : i);
  const two = shuffle(
    first,
    second,
    second === first ? bytes.map((_, i) => fromFirst(i)) : takingFrom(second, fromFirst),
  );
  return others.reduce(
    (all, source) =>
      shuffle(
        all,
        source,
        takingFrom(source, (i) => i),
      ),
    two,
  );
}

/** The lower half of each lane of two vectors, as lanes of `width` bits. */
export function narrowed(low: Word, high: Word, width: number): Word {
  const size = width / 8;
  return shuffle(
    low,
    high,
    Array.from({ length: 16 }, (_, i) => 2 * i - (i % size)),
  );
}
