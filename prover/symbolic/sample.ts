import { maskOf } from '../../core/bits/operations.js';
import { applyOp } from '../terms/evaluate.js';
import type { Model, Term } from '../terms/index.js';
import type { Era, Unknowns } from './unknowns.js';

/**
 * One real input, filled in as it is looked at, so that it can also be asked about terms made after it. Unlike a
 * solver's model it is always consistent: a byte keeps the first value that it is given.
 */
export class Sample {
  /** The variables looked at so far. */
  readonly model: Model = new Map();
  private readonly memories = new Map<Era, Map<bigint, number>>();
  private readonly values = new Map<Term, bigint>();

  constructor(
    private readonly unknowns: Unknowns,
    private readonly choose: (variable: Term) => bigint,
  ) {}

  /** What `model` lacks is zero. */
  static of(unknowns: Unknowns, model: ReadonlyMap<Term, bigint>): Sample {
    return new Sample(unknowns, (variable) => model.get(variable) ?? 0n);
  }

  /** The bytes looked at so far. */
  memory(era: Era): Map<bigint, number> {
    if (!this.memories.has(era)) this.memories.set(era, new Map());
    return this.memories.get(era) as Map<bigint, number>;
  }

  /** Frees the values of terms. The input stays the same. */
  forget(): void {
    this.values.clear();
  }

  holds(condition: Term): boolean {
    return this.value(condition) === 1n;
  }

  value(root: Term): bigint {
    const { values } = this;
    const lookUp = (term: Term): bigint | undefined => term.known ?? values.get(term);
    for (const pending = [root]; pending.length > 0; ) {
      const term = pending[pending.length - 1];
      if (lookUp(term) === undefined) {
        const inputs = this.unknowns.inputsOf(term);
        const before = pending.length;
        for (const input of inputs) if (lookUp(input) === undefined) pending.push(input);
        if (pending.length > before) continue;
        const numbers = inputs.map(lookUp) as bigint[];
        const [a, b, c] = numbers;
        values.set(term, term.op === 'variable' ? this.settle(term, numbers) : applyOp(term, a, b, c));
      }
      pending.pop();
    }
    return lookUp(root) as bigint;
  }

  private settle(variable: Term, inputs: readonly bigint[]): bigint {
    const meaning = this.unknowns.meanings.get(variable);
    if (meaning?.kind === 'approximation') return meaning.approximation.estimate(inputs).value;
    let value = this.model.get(variable) ?? this.choose(variable) & maskOf(variable.width);
    for (let index = 0n; meaning && index < meaning.access.size; index++) {
      const address = (inputs[0] + index) & maskOf(meaning.access.address.width);
      const wanted = Number((value >> (8n * index)) & 0xffn);
      const memory = this.memory(meaning.era);
      const byte = memory.get(address) ?? wanted;
      memory.set(address, byte);
      value ^= BigInt(byte ^ wanted) << (8n * index);
    }
    this.model.set(variable, value);
    return value;
  }
}
