import { maskOf } from './bits/operations.js';

/** A small seeded generator (xorshift on 128 bits), so that one seed always gives the same run. */
export class Random {
  private a: number;
  private b: number;
  private c = 0x243f6a88;
  private d = 0xb7e15162 | 0;

  constructor(seed: number) {
    [this.a, this.b] = [seed | 0, (seed / 2 ** 32 + 0x9e3779b9) | 0];
    for (let round = 0; round < 24; round++) this.word();
  }

  /** 32 random bits. */
  word(): number {
    const { d } = this;
    const oldest = this.a ^ (this.a << 11);
    this.a = this.b;
    this.b = this.c;
    this.c = d;
    this.d = d ^ (d >>> 19) ^ oldest ^ (oldest >>> 8);
    return (this.d + Math.imul(this.b, 0x9e3779b1)) >>> 0;
  }

  fill(words: Int32Array, count: number): void {
    for (let i = 0; i < count; i++) words[i] = this.word();
  }

  below(limit: number): number {
    return Math.floor((this.word() / 2 ** 32) * limit);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  uniform(width: number): bigint {
    let value = 0n;
    for (let filled = 0; filled < width; filled += 32) value = (value << 32n) | BigInt(this.word());
    return value & maskOf(width);
  }

  /** Picks a bit density first, so that nearly-all-zero and nearly-all-one values are common. */
  skewed(width: number): bigint {
    let value = this.uniform(width);
    for (let thinning = this.below(5); thinning > 0; thinning--) value &= this.uniform(width);
    if (this.below(4) === 0) value >>= BigInt(this.below(width));
    return this.below(2) === 0 ? value : value ^ maskOf(width);
  }
}
