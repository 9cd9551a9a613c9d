import { contentsOf, type Draft, type Variable } from './draft.js';

const BITS = 1 << 23;
/** Of each buffer. Inputs that differ only further on count as one. */
const BYTES_HASHED = 128;

/** Tells inputs that differ in something that the code reads, in fixed memory. It errs towards "seen before". */
export class Novelty {
  private readonly marks = new Uint8Array(BITS / 8);

  constructor(
    private readonly draft: Draft,
    public relevant: readonly Variable[],
  ) {}

  isNew(): boolean {
    const { bytes, placed } = this.draft;
    let hash = 0;
    const mix = (value: number): void => {
      hash = Math.imul(hash ^ value, 0x9e3779b1);
      hash ^= hash >>> 15;
    };
    for (const { at, width } of this.relevant) {
      for (let bit = 0; bit < width; bit += 8) mix(bytes[at + bit / 8] & (0xff >> Math.max(0, bit + 8 - width)));
    }
    for (const each of placed) {
      const contents = each.access === 'read' || each.access === 'both' ? contentsOf(each) : [];
      for (let at = 0; at < Math.min(contents.length, BYTES_HASHED); at++) mix(contents[at]);
    }
    const [index, bit] = [(hash & (BITS - 1)) >> 3, 1 << (hash & 7)];
    const isNew = (this.marks[index] & bit) === 0;
    this.marks[index] |= bit;
    return isNew;
  }
}
