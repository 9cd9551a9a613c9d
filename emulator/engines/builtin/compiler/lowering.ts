// Turns traced values into words.
import * as limbs from '../../../../core/wasm/limbs.js';
import { type Limbs, slice } from '../../../../core/wasm/limbs.js';
import { constantLimbs, operate } from '../../../../core/wasm/operations.js';
import { Kernel, WORD, type Word } from '../../../../core/wasm/words.js';
import { isFloatOp, isNotZero, laneOf, scalarFloat, whole } from './instructions.js';
import { CHUNK, type Traced } from './traced.js';
import { Vectoriser } from './vectoriser.js';

export class Lowering {
  readonly kernel = new Kernel(0);
  readonly done = new Map<Traced, Limbs>();
  private readonly vectors = new Vectoriser(this.kernel, (value) => this.limbs(value));

  /** Says what an input is. */
  bind(input: Traced, word: Word): void {
    if (input.width === CHUNK) this.vectors.bind(input, word);
    else this.done.set(input, [word]);
  }

  /** Of a value that is a chunk, or else at most a word. */
  word(value: Traced): Word {
    return value.width === CHUNK ? this.vectors.chunk(value) : this.limbs(value)[0];
  }

  limbs(value: Traced): Limbs {
    let found = this.done.get(value);
    if (!found) {
      found = this.fromLanes(value) ?? this.compute(value);
      this.done.set(value, found);
    }
    return found;
  }

  /** The ways in which a number is best got from a vector. */
  private fromLanes(value: Traced): Limbs | undefined {
    const { op, width, offset, args } = value;
    if (!value.fromVector) return undefined;
    if (value.isChunk) return [0, 1].map((index) => laneOf(this.word(value), WORD, index));
    if (op === 'extract' && args[0].isChunk) {
      const size = [8, 16, 32, 64].find((lane) => (offset % lane) + width <= lane);
      return size
        ? slice([laneOf(this.word(args[0]), size, Math.floor(offset / size))], offset % size, width)
        : undefined;
    }
    if (op === 'eq' && args[0].width % CHUNK === 0 && args[1].known === 0n) {
      const chunks = (args[0].lanes(CHUNK) as Traced[]).map((chunk) => this.word(chunk));
      return [isNotZero(chunks.reduce((any, chunk) => whole('or', any, chunk))).xor(1)];
    }
    return width === 1 && (op === 'or' || op === 'and') ? [this.vectors.reduce(op, value)] : undefined;
  }

  private compute(value: Traced): Limbs {
    const { op, width, args } = value;
    if (op === 'concat') return this.concatenate(value);
    // Code that uses an arbitrary value has given up by then.
    if (op === 'constant' || op === 'arbitrary' || op === 'input')
      return constantLimbs(this.kernel, value.known ?? 0n, width);
    const operands = args.map((arg) => this.limbs(arg));
    const [a, b, c] = operands;
    if (isFloatOp(op)) return [scalarFloat(op, args[0].width, width, operands.flat())];
    switch (op) {
      case 'sealed':
        return a;
      case 'extract':
        return slice(a, value.offset, width);
      case 'sext':
        return limbs.signExtend(a, args[0].width, width);
      case 'ite':
        return limbs.choose(a[0], b, c);
      case 'pick': {
        let items = operands.slice(1);
        for (let bit = 0; items.length > 1; bit++) {
          const [pairs, isOdd] = [items, a[0].lshr(bit).and(1)];
          items = Array.from({ length: pairs.length / 2 }, (_, i) =>
            limbs.choose(isOdd, pairs[2 * i + 1], pairs[2 * i]),
          );
        }
        return items[0];
      }
      default:
        return operate(op, operands, args[0].width);
    }
  }

  private concatenate({ args, width }: Traced): Limbs {
    let all: Limbs = constantLimbs(this.kernel, 0n, width);
    for (let index = 0, low = 0; index < args.length; ) {
      const signs = this.vectors.gatherBits(args, index);
      const part = signs ? [signs.word] : this.limbs(args[index]);
      all = limbs.bitwise('or', all, slice(part, -low, width));
      low += signs?.count ?? args[index].width;
      index += signs?.count ?? 1;
    }
    return all;
  }
}
