// The values that go into an input: single numbers, and whole buffers of them.

import type { Random } from '../../core/random.js';
import { formatOf } from '../../emulator/float/format.js';

export interface Element {
  /** In bytes: 1, 2, 4 or 8. */
  size: number;
  isFloat: boolean;
}

/** What `assume` lets the elements of a buffer be, as signed or as unsigned numbers. */
export interface Range {
  least: bigint;
  most: bigint;
}

export const FILLS = [
  'random',
  'zeros',
  'ones',
  'one extreme',
  'one constant',
  'extremes',
  'equal but for one',
  'copy but for one',
  'carry',
  'small',
  'sprinkled',
  'ascending',
] as const;
/** The last is only ever aimed at. */
export type Fill = (typeof FILLS)[number] | 'every constant';

/** A pattern that is slow to draw repeats after this many elements, which is no multiple of a vector. */
const PERIOD = 67;

function halvesOf(value: bigint): [number, number] {
  return [Number(BigInt.asIntN(32, value)), Number(BigInt.asIntN(32, value >> 32n))];
}

export class Filler {
  /** The halves of the number that was last drawn. */
  low = 0;
  high = 0;
  private readonly halves: [number, number][];
  /** The constants that chance will not hit. */
  readonly large: [number, number][];
  private focus: [number, number][] = [];
  private noise = new Int32Array(1024);
  private noiseBytes = new Uint8Array(this.noise.buffer);

  /** `constants` are numbers that the code or the claim mentions. */
  constructor(
    private readonly random: Random,
    constants: readonly bigint[],
  ) {
    // Chance will not hit a large one, so those get more weight.
    const large = constants.filter((value) => BigInt.asIntN(13, value) !== value);
    this.large = large.map(halvesOf);
    this.halves = [0n, ...constants, ...large, ...large, ...large].map(halvesOf);
  }

  focusOn(constants: readonly bigint[]): void {
    this.focus = constants.map(halvesOf);
  }

  halve(low: number, high: number): void {
    this.low = low | 0;
    this.high = high | 0;
  }

  set(value: number): void {
    this.halve(value | 0, Math.floor(value / 2 ** 32) | 0);
  }

  /** The greatest or least number, signed or unsigned, or one next to that. */
  extreme(width: number): void {
    const kind = this.random.below(8);
    this.power(kind & 1 ? width - 1 : 64);
    this.nudge(kind < 4 ? -(kind >> 1) : kind < 6 ? 1 : -2);
  }

  mentioned(): void {
    const halves = this.random.pick(this.focus.length > 0 && this.random.below(2) ? this.focus : this.halves);
    this.halve(halves[0], halves[1]);
    if (this.random.below(2)) this.nudge(this.random.below(3) - 1);
  }

  /** Any number, with the awkward ones far more likely. */
  integer(width: number): void {
    const { random } = this;
    const kind = random.below(16);
    if (kind < 3) this.set(random.below(kind === 0 ? 4 : 70) - (random.below(8) === 0 ? 35 : 0));
    else if (kind < 5) this.extreme(width);
    else if (kind < 8) this.mentioned();
    else if (kind < 10) {
      this.power(random.below(width));
      this.nudge(random.below(3) - 1);
    } else {
      this.halve(random.word(), random.word());
      if (kind === 10) this.halve(this.low & random.word() & random.word(), this.high & random.word() & random.word());
      if (kind === 11) this.halve(this.low | random.word() | random.word(), this.high | random.word() | random.word());
      if (kind === 12) this.halve(this.low >>> random.below(32), 0);
    }
  }

  /** Of a modest size, or else at an end of the range: zero, denormal, huge, infinite or no number. */
  float(width: number, isSpecial: boolean): void {
    const { random } = this;
    const { exponentBits, bias, topExponent } = formatOf(width);
    const exponent = isSpecial
      ? random.pick([0, 0, 1, topExponent - 1, topExponent, random.below(topExponent)])
      : bias - 6 + random.below(14);
    const isRound = random.below(isSpecial ? 2 : 4) === 0;
    const fraction = isRound ? (isSpecial ? 0 : random.below(16) << 28) : random.word();
    const top = (random.below(2) << 31) | (exponent << (31 - exponentBits)) | (fraction >>> (exponentBits + 1));
    if (width === 64) this.halve(isRound ? 0 : random.word(), top);
    else this.halve(top >>> (32 - width), 0);
  }

  any({ size, isFloat }: Element): void {
    if (isFloat) this.float(8 * size, this.random.below(4) === 0);
    else this.integer(8 * size);
  }

  /** Writes the number that was last drawn. */
  put(bytes: Uint8Array, at: number, size: number): void {
    for (let i = 0; i < size; i++) bytes[at + i] = i < 4 ? this.low >> (8 * i) : this.high >> (8 * i - 32);
  }

  randomise(bytes: Uint8Array, from: number, to: number): void {
    const length = to - from;
    if (length > this.noiseBytes.length) {
      this.noise = new Int32Array(length);
      this.noiseBytes = new Uint8Array(this.noise.buffer);
    }
    this.random.fill(this.noise, Math.ceil(length / 4));
    bytes.set(this.noiseBytes.subarray(0, length), from);
  }

  /** `model` is the contents of another buffer, to copy. */
  fill(how: Fill, bytes: Uint8Array, from: number, to: number, element: Element, model?: Uint8Array): void {
    const { random } = this;
    const { size, isFloat } = element;
    const count = Math.floor((to - from) / size);
    if (count === 0) return;
    const each = (draw: (index: number) => void, period: number = count): void => {
      for (let index = 0; index < Math.min(count, period); index++) {
        draw(index);
        this.put(bytes, from + index * size, size);
      }
      repeat(period * size);
    };
    const repeat = (period: number): void => {
      for (let done = period; done < to - from; done *= 2)
        bytes.copyWithin(from + done, from, Math.min(from + done, to - done));
    };
    const change = (times: number): void => {
      for (let done = 0; done < times; done++) {
        if (!isFloat && random.below(2)) this.mentioned();
        else this.any(element);
        const index = random.below(4) === 0 ? random.below(2) * (count - 1) : random.below(count);
        this.put(bytes, from + index * size, size);
      }
    };
    const extreme = (): void => (isFloat ? this.float(8 * size, true) : this.extreme(8 * size));
    if (how === 'zeros' || how === 'ones' || how === 'carry') bytes.fill(how === 'zeros' ? 0 : 0xff, from, to);
    else if (how === 'one extreme' || how === 'one constant' || how === 'equal but for one') {
      if (how === 'one extreme') extreme();
      else if (how === 'one constant') this.mentioned();
      else this.any(element);
      this.put(bytes, from, size);
      repeat(size);
    } else if (how === 'extremes') each(extreme, PERIOD);
    // An odd period brings each to every lane of a vector.
    else if (how === 'every constant')
      each((index) => this.halve(...this.large[index % this.large.length]), this.large.length | 1);
    else if (isFloat && how !== 'small' && how !== 'ascending') each(() => this.float(8 * size, false));
    else if (how === 'small') each(() => this.whole(random.below(4), element), PERIOD);
    else if (how === 'ascending') {
      const [first, step] = [random.below(8), 1 + random.below(3)];
      each((index) => this.whole(first + (size === 1 ? Math.floor((index * 120) / count) : index * step), element));
    } else this.randomise(bytes, from, to);

    if (model && (how === 'copy but for one' || (how === 'carry' && random.below(2)))) {
      const length = Math.min(model.length, to - from);
      bytes.set(model.subarray(0, length), from);
      // With its complement, a number adds up to all ones, and any carry in goes all the way.
      for (let at = from; how === 'carry' && at < from + length; at++) bytes[at] = ~bytes[at];
    }
    if (how === 'carry') bytes[from] += random.below(3) - 1;
    if (how.endsWith('but for one')) change(Math.min(1, random.below(6)));
    if (how === 'sprinkled') change(1 + random.below(Math.min(count, 8)));
  }

  /** Brings every element into a range. Those at an extreme of their type go to an end of it. */
  confine(bytes: Uint8Array, from: number, to: number, size: number, { least, most }: Range): void {
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    for (let at = from; at + size <= to; at += size) {
      let raw = 0n;
      for (let i = size - 1; i >= 0; i--) raw = (raw << 8n) | BigInt(view.getUint8(at + i));
      const value = least < 0n ? BigInt.asIntN(8 * size, raw) : raw;
      if (value >= least && value <= most) continue;
      const isExtreme = BigInt.asUintN(8 * size - 1, raw + 2n) < 4n;
      const within = isExtreme ? (value < least ? least : most) : least + (raw % (most - least + 1n));
      this.halve(...halvesOf(within));
      this.put(bytes, at, size);
    }
  }

  private whole(value: number, { size, isFloat }: Element): void {
    if (!isFloat) this.set(value);
    else
      [this.low, this.high] = new Int32Array((size === 4 ? Float32Array.of(value, 0) : Float64Array.of(value)).buffer);
  }

  private power(exponent: number): void {
    this.halve(exponent < 32 ? 1 << exponent : 0, exponent >= 32 && exponent < 64 ? 1 << exponent : 0);
  }

  private nudge(by: number): void {
    const sum = (this.low >>> 0) + by;
    this.halve(sum | 0, (this.high + Math.floor(sum / 2 ** 32)) | 0);
  }
}
