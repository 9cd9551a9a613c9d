import type { Bits } from '../../../../core/bits/bits.js';
import { encodeModule, Op } from '../../../../core/wasm/binary.js';
import type { Word } from '../../../../core/wasm/words.js';
import type { Step } from './block.js';
import { loaded } from './instructions.js';
import { piecesOf } from './layout.js';
import { Lowering } from './lowering.js';
import { Graph, type Traced } from './traced.js';
import { Writer } from './writer.js';

const inWords = (width: number): number => 64 * Math.ceil(width / 64);

/** Any computation on `Bits`, compiled to go from places in a memory to others. Values take whole words there. */
export class Formula {
  readonly graph = new Graph();
  /** The address of each piece that is read. */
  readonly sources = new Map<Traced, number>();
  private readonly inputs = new Map<string, Traced>();
  private readonly outputs: { address: number; value: Traced }[] = [];

  input(address: number, width: number): Traced {
    const key = `${address} ${inWords(width)}`;
    let value = this.inputs.get(key);
    if (!value) {
      const pieces = piecesOf(inWords(width)).map(({ low, width: size }) => {
        const piece = this.graph.leaf('input', size);
        this.sources.set(piece, address + low / 8);
        return piece;
      });
      value = this.graph.join(pieces);
      this.inputs.set(key, value);
    }
    return value.extract(0, width);
  }

  /** `width` is how much of the memory it takes, by default whole words. */
  output(address: number, value: Bits, width: number = inWords(value.width)): void {
    this.outputs.push({ address, value: this.graph.adopt(value.zext(width)) });
  }

  /** The values, and all that they are computed from. */
  below(values: readonly Bits[]): Traced[] {
    const all = new Set(values.map((value) => this.graph.adopt(value)));
    for (const { args } of all) for (const arg of args) all.add(arg);
    return [...all];
  }

  addressesBelow(values: readonly Bits[]): number[] {
    return this.below(values).flatMap((value) => this.sources.get(value) ?? []);
  }

  /** The function reads all that it needs, writes the outputs added since the last one was made, and gives 1 if the condition holds. */
  compile(memory: WebAssembly.Memory, condition: Bits): () => number {
    const lowering = new Lowering();
    const zero = lowering.kernel.of(0);
    for (const [piece, address] of this.sources) lowering.bind(piece, loaded(zero, address, piece.width));
    const result = lowering.word(this.graph.adopt(condition));
    const stores = this.outputs.splice(0).flatMap(({ address, value }) =>
      piecesOf(value.width).map(({ low, width }): Step => {
        return {
          kind: 'store',
          args: [zero, lowering.word(value.extract(low, width))],
          offset: address + low / 8,
          width,
        };
      }),
    );
    const writer = new Writer();
    const all: Step = { kind: 'compute', args: [result, ...stores.flatMap(({ args }) => args as Word[])] };
    writer.block(
      [all, ...stores],
      [result],
      () => {},
      () => writer.push(result).put(Op.narrow, Op.return),
    );
    writer.int(0);
    const module = new WebAssembly.Module(encodeModule([writer.finish()]));
    return new WebAssembly.Instance(module, { host: { memory } }).exports.run as () => number;
  }
}
