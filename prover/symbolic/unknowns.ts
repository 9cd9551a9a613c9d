import { join } from '../../core/bits/combine.js';
import { maskOf } from '../../core/bits/operations.js';
import type { Approximation } from '../../emulator/machine.js';
import { substitute, type Term, type Terms } from '../terms/index.js';
import { type Access, accessAt, overlay } from './access.js';
import type { Budget } from './budget.js';

/**
 * Which memory a read is of: free memory at the `start`, or `later`, after a loop has stored to it for any number of
 * rounds; or what the `stack` starts with, by nominal address. After the k-th `call` to an outside function, free memory and the
 * `frame` in its reach are new again.
 * A buffer that may only be written starts `undefined`, separately on each side.
 */
export type Era = 'start' | 'later' | 'stack' | `${'call' | 'frame'}${number}` | `undefined ${number}`;

/** What a variable stands for, when it is no input by itself. `inputs` are the terms that its value follows from. */
type Meaning =
  | { kind: 'memory'; inputs: [Term]; access: Access; era: Era }
  | { kind: 'approximation'; inputs: Term[]; approximation: Approximation };

/**
 * The variables that appear as code runs: starting memory, results on which CPUs differ, and undefined values.
 *
 * Reads through different pointers get unrelated variables, and so do approximations of different terms. That only
 * adds behaviours, so it is sound for a proof, and most need no more. `agreements` supplies the rest.
 */
export class Unknowns {
  readonly meanings = new Map<Term, Meaning>();
  readonly undefinedValues = new Set<Term>();
  private readonly approximations = new Map<string, Term>();
  /** By era, base and offset: the variable that holds a starting byte, and which of its bytes that is. */
  private readonly bytes = new Map<string, Map<bigint, [Term, number]>>();

  constructor(readonly terms: Terms) {}

  arbitrary(width: number): Term {
    const variable = this.terms.variable(`undefined_${this.undefinedValues.size}`, width);
    this.undefinedValues.add(variable);
    return variable;
  }

  approximate(approximation: Approximation, inputs: Term[]): Term {
    const { name, width, estimate } = approximation;
    if (inputs.every(({ known }) => known !== undefined)) {
      const { low, high } = estimate(inputs.map(({ known }) => known as bigint));
      if (low === high) return this.terms.constant(width, low);
    }
    const key = JSON.stringify([name, ...inputs.map(({ id }) => id)]);
    const variable = this.approximations.get(key) ?? this.terms.variable(`approximate_${this.meanings.size}`, width);
    this.approximations.set(key, variable);
    this.meanings.set(variable, { kind: 'approximation', inputs, approximation });
    return variable;
  }

  /** What free memory holds, for every side. */
  memory({ address, base, offset, size }: Access, era: Era): Term {
    const key = `${era} ${base.id}`;
    const bytes = this.bytes.get(key) ?? new Map<bigint, [Term, number]>();
    this.bytes.set(key, bytes);
    const offsetOf = (index: number): bigint => (offset + BigInt(index)) & maskOf(address.width);
    const pieces: Term[] = [];
    for (let done = 0; done < size; ) {
      if (!bytes.has(offsetOf(done))) {
        let count = 1;
        while (done + count < size && !bytes.has(offsetOf(done + count))) count++;
        const access = { address: address.add(done), base, offset: offsetOf(done), size: count };
        const variable = this.terms.variable(`memory_${this.meanings.size}`, 8 * count);
        this.meanings.set(variable, { kind: 'memory', inputs: [access.address], access, era });
        for (let index = 0; index < count; index++) bytes.set(offsetOf(done + index), [variable, index]);
      }
      const [variable, index] = bytes.get(offsetOf(done)) as [Term, number];
      const count = Math.min(size - done, variable.width / 8 - index);
      pieces.push(variable.extract(8 * index, 8 * count));
      done += count;
    }
    return join(pieces) as Term;
  }

  /** The variables that `roots` depend on, also through addresses and approximations, oldest first. */
  variablesUnder(roots: readonly Term[]): Term[] {
    const seen = new Set(roots);
    for (const term of seen) for (const input of this.inputsOf(term)) seen.add(input);
    return [...seen].filter(({ op }) => op === 'variable').sort((a, b) => a.id - b.id);
  }

  /** Like `substitute`, but reads and approximations whose inputs change become new ones. */
  substitute(roots: readonly Term[], replacements: ReadonlyMap<Term, Term>): Term[] {
    const all = new Map(replacements);
    for (const variable of this.variablesUnder(roots)) {
      const meaning = all.has(variable) ? undefined : this.meanings.get(variable);
      const inputs = meaning ? substitute(meaning.inputs, all) : [];
      if (!meaning || inputs.every((input, i) => input === meaning.inputs[i])) continue;
      if (meaning.kind === 'memory')
        all.set(variable, this.memory(accessAt(inputs[0], meaning.access.size), meaning.era));
      else all.set(variable, this.approximate(meaning.approximation, inputs));
    }
    return substitute(roots, all);
  }

  isLater(variable: Term): boolean {
    const meaning = this.meanings.get(variable);
    return meaning?.kind === 'memory' && meaning.era === 'later';
  }

  inputsOf(term: Term): readonly Term[] {
    return term.op === 'variable' ? (this.meanings.get(term)?.inputs ?? term.args) : term.args;
  }

  /** That one byte has one value, and that one function of equal inputs has one result, for all that `roots` use. */
  agreements(roots: readonly Term[], budget: Budget): Term[] {
    const variables = this.variablesUnder(roots).filter((variable) => this.meanings.has(variable));
    return variables.flatMap((variable, index) => {
      budget.check();
      return variables
        .slice(0, index)
        .flatMap((earlier) => this.agreement(variable, earlier) ?? [])
        .filter(({ known }) => known !== 1n);
    });
  }

  private agreement(a: Term, b: Term): Term | undefined {
    const [first, second] = [this.meanings.get(a), this.meanings.get(b)];
    if (first?.kind === 'memory' && second?.kind === 'memory') {
      return first.era !== second.era || first.access.base === second.access.base
        ? undefined
        : a.eq(overlay(first.access, a, second.access, b));
    }
    if (first?.kind !== 'approximation' || second?.kind !== 'approximation') return undefined;
    if (first.approximation.name !== second.approximation.name) return undefined;
    return first.inputs.reduce((agrees, input, i) => agrees.or(input.ne(second.inputs[i])), a.eq(b));
  }
}
