import { postOrder, type Term, type Terms } from '../../terms/index.js';
import { type Answer, NONE, UNKNOWN } from '../answer.js';
import { Bdd } from './bdd.js';
import { Blaster } from './blast.js';
import { Gate, HIGH, LOW, type Wire } from './circuit.js';
import { Sat } from './sat.js';

/** The questions of one proof are mostly about the same terms, so they share a circuit until it grows too large. */
const blasters = new WeakMap<Terms, Blaster>();
const MAX_SHARED_GATES = 1 << 20;
/** A diagram is built by recursion over its inputs. */
const MAX_BDD_INPUTS = 1024;

/** How a BDD orders the input bits: by their place in their variables, or as the circuit comes to use them. */
export type BitOrder = 'significance' | 'use';

/** Conditions as a circuit. Each solver keeps its work between calls; an allowance counts steps since the first call. */
export class GateProblem {
  private readonly blaster: Blaster;
  private readonly variables: Term[];
  private readonly root: Wire;
  private readonly cone: number[];
  private readonly bdds = new Map<BitOrder, Bdd>();
  private search: { sat: Sat; numbers: Int32Array } | undefined;

  constructor(conditions: readonly Term[]) {
    const { terms } = conditions[0];
    const shared = blasters.get(terms);
    this.blaster = shared && shared.circuit.size < MAX_SHARED_GATES ? shared : new Blaster();
    // A circuit that the deadline leaves half built must not be used again.
    blasters.delete(terms);
    const { blaster } = this;
    this.variables = postOrder(conditions).filter((term) => term.op === 'variable');
    this.root = conditions.reduce((all, each) => blaster.circuit.and(all, blaster.wordOf(each)[0]), HIGH);
    this.cone = blaster.circuit.cone([this.root]);
    blasters.set(terms, blaster);
  }

  byBdd(order: BitOrder, allowance: number): Answer {
    let bdd = this.bdds.get(order);
    if (!bdd) {
      const inputs = this.inputsIn(order);
      if (inputs.length > MAX_BDD_INPUTS) return UNKNOWN;
      bdd = new Bdd(this.blaster.circuit, this.cone, this.root, inputs);
      this.bdds.set(order, bdd);
    }
    const set = bdd.solve(allowance);
    if (set === undefined) return UNKNOWN;
    return set === 'none' ? NONE : this.found((gate) => set.has(gate));
  }

  dropBdd(order: BitOrder): void {
    this.bdds.delete(order);
  }

  bySat(allowance: number): Answer {
    if (this.root <= HIGH) return this.root === LOW ? NONE : this.found(() => false);
    this.search ??= this.encode();
    const { sat, numbers } = this.search;
    const satisfiable = sat.solve(allowance);
    if (satisfiable === undefined) return UNKNOWN;
    return satisfiable ? this.found((gate) => numbers[gate] >= 0 && sat.isTrue(numbers[gate])) : NONE;
  }

  private found(isSet: (gate: number) => boolean): Answer {
    return { kind: 'found', model: this.blaster.modelOf(this.variables, isSet) };
  }

  private inputsIn(order: BitOrder): number[] {
    const used = this.cone.filter((gate) => this.blaster.circuit.gates[4 * gate] === Gate.Input);
    if (order === 'use') return used.reverse();
    // Bits are ranked among those in use, so that equal fields of two variables line up wherever they lie.
    const isUsed = new Set(used);
    const fields = this.variables.map((each) => this.blaster.wordOf(each).filter((wire) => isUsed.has(wire >> 1)));
    const widest = Math.max(...fields.map((field) => field.length));
    // A narrow field is usually a shift count or a selector, which belongs on top.
    const ranked = fields.flatMap((field) =>
      field.map((wire, rank) => ({ gate: wire >> 1, rank: 4 * field.length <= widest ? widest + rank : rank })),
    );
    return ranked.sort((a, b) => b.rank - a.rank).map(({ gate }) => gate);
  }

  private encode(): { sat: Sat; numbers: Int32Array } {
    const { gates, size } = this.blaster.circuit;
    const sat = new Sat(this.cone.length);
    const numbers = new Int32Array(size).fill(-1);
    const literal = (wire: Wire): number => 2 * numbers[wire >> 1] + (wire & 1);
    for (let number = 0; number < this.cone.length; number++) {
      const gate = this.cone[number];
      numbers[gate] = number;
      const kind = gates[4 * gate];
      const out = 2 * number;
      const a = literal(gates[4 * gate + 1]);
      const b = literal(gates[4 * gate + 2]);
      const c = literal(gates[4 * gate + 3]);
      if (kind === Gate.And) {
        sat.add(out ^ 1, a);
        sat.add(out ^ 1, b);
        sat.add(out, a ^ 1, b ^ 1);
      }
      // The other gates have the same clauses again with some signs flipped.
      for (let flip = 0; flip < 2; flip++) {
        if (kind === Gate.Xor) {
          sat.add(out ^ 1, a ^ flip, b ^ flip);
          sat.add(out, a ^ 1 ^ flip, b ^ flip);
        } else if (kind === Gate.Mux) {
          sat.add(out ^ 1 ^ flip, a ^ 1, b ^ flip);
          sat.add(out ^ 1 ^ flip, a, c ^ flip);
          sat.add(out ^ 1 ^ flip, b ^ flip, c ^ flip);
        } else if (kind === Gate.Majority) {
          sat.add(out ^ 1 ^ flip, a ^ flip, b ^ flip);
          sat.add(out ^ 1 ^ flip, a ^ flip, c ^ flip);
          sat.add(out ^ 1 ^ flip, b ^ flip, c ^ flip);
        }
      }
    }
    sat.add(literal(this.root));
    return { sat, numbers };
  }
}
