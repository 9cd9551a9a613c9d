// Guesses the equations between counters, pointers and the inputs: the least lattice that has every arrival.
import { COUNTER_WIDTH, splitBy } from '../../counters/atoms.js';
import { type Atom, Form } from '../../counters/form.js';
import type { Term } from '../../terms/index.js';
import { type Setting, Stuck } from '../setting.js';
import type { Arrival, Count } from './arrival.js';
import { fromRowStarts, joined, type Lattice, pivotOf } from './lattice.js';

/** Where a buffer lies matters to a loop only within this many bytes. */
const WIDEST_ALIGNMENT = 64n;

/** A register, a cell or an address, which is a count at every arrival. */
export interface Gauge {
  key: string;
  at(arrival: Arrival): Count;
}

/** The atom that stands for a gauge's count at any place. */
export function columnOf({ atoms }: Setting, gauge: Gauge): Atom {
  return atoms.counter(`column_${gauge.key}`);
}

/** A variable of the invariant: `(column - rest) / step`, where `rest` is in terms of the earlier ones. */
interface Variable {
  atom: Atom;
  column: Form;
  rest: Form;
  step: bigint;
}

export class Counters {
  variables: Variable[] = [];
  /** By column: its value in terms of the variables. */
  values = new Map<Atom, Form>();
  /** Forms over the variables and the inputs that are zero. */
  equations: Form[] = [];
  private gauges: Gauge[] = [];
  private readonly strides = new Map<string, [lead: Gauge, stride: Atom]>();
  private fitted: { key: string; lattice: Lattice; count: number } | undefined;

  constructor(
    private readonly setting: Setting,
    private readonly name: string,
  ) {}

  fit(gauges: Gauge[], arrivals: readonly Arrival[]): void {
    this.gauges = gauges;
    this.findStrides(arrivals);
    const columns = this.columnsFor(arrivals);
    const key = columns.map((column) => column.key).join();
    const earlier = this.fitted?.key === key ? this.fitted : undefined;
    const added = arrivals
      .slice(earlier?.count)
      .map((arrival) => arrival.latticeOf(columns.map((column) => this.at(arrival, column) as Form)));
    const lattice = joined([...(earlier ? [earlier.lattice] : []), ...added]);
    this.fitted = { key, lattice, count: arrivals.length };
    const blocks = columns.map(
      (form) => gauges.find((each) => columnOf(this.setting, each) === form.atoms[0])?.at(arrivals[0]).block,
    );
    this.parametrise(columns, fromRowStarts(lattice, columns, blocks));
  }

  /** The value of a form over columns at an arrival, if they are all counters here. */
  at(arrival: Arrival, form: Form): Form | undefined {
    const counts = this.gauges.map((gauge): [Atom, Form] => [columnOf(this.setting, gauge), gauge.at(arrival).form]);
    return this.hasOnlyOwnColumns(form) ? this.setting.atoms.substitute(form, new Map(counts)) : undefined;
  }

  /** A form over columns, in terms of the variables. */
  inVariables(form: Form): Form | undefined {
    return this.hasOnlyOwnColumns(form) ? this.setting.atoms.substitute(form, this.values) : undefined;
  }

  /** A positive multiple of a form over the variables, in terms of columns. */
  inColumns(form: Form): Form | undefined {
    const { atoms } = this.setting;
    let result: Form | undefined = form;
    for (const { atom, column, rest, step } of this.variables.toReversed()) {
      const without: Form | undefined = result && atoms.substitute(result, new Map([[atom, Form.of(0n)]]));
      const within: Form | undefined = result && without && result.minus(without);
      if (!without || !within) return undefined;
      result =
        within.known === 0n
          ? without
          : atoms.substitute(within, new Map([[atom, column.minus(rest)]]))?.plus(without, step);
    }
    return result && this.hasOnlyOwnColumns(result) ? result : undefined;
  }

  /** From the start of its block, if it has one. */
  countOf(gauge: Gauge, width: number): Term {
    return this.setting.atoms.termOf(this.values.get(columnOf(this.setting, gauge)) as Form, width);
  }

  /** For each gauge that points into a buffer: how far it is past the end of that. */
  overhangs(arrival: Arrival): Form[] {
    const { setting } = this;
    return this.gauges.flatMap((gauge) => {
      const { block } = gauge.at(arrival);
      const [extent] = block ? (setting.world.buffers?.extentsOf(block) ?? []) : [];
      const column = columnOf(setting, gauge);
      const moves = extent?.rows.known === 1n && !setting.isFixedForm(this.values.get(column) as Form);
      return moves ? Form.of(column).minus(setting.root.read.congruent(extent.size)) : [];
    });
  }

  /** Whether the gauges before it say what it is. */
  determines(gauge: Gauge): boolean {
    return !this.variables.some(({ column }) => column.atoms[0] === columnOf(this.setting, gauge));
  }

  witnessAt(arrival: Arrival): Map<Atom, Form> {
    const { read } = arrival.step.ledger;
    const witness = new Map<Atom, Form>();
    for (const { atom, column, rest, step } of this.variables) {
      const [whole, part] = [this.at(arrival, column), this.setting.atoms.substitute(rest, witness)];
      if (!whole || !part) throw new Stuck('its counters are not linear');
      witness.set(atom, read.wrapSigned(read.divide(whole.minus(part), step)[0], COUNTER_WIDTH));
    }
    return witness;
  }

  private hasOnlyOwnColumns(form: Form): boolean {
    const { setting } = this;
    const own = this.gauges.flatMap((gauge) => setting.atoms.leavesOf(columnOf(setting, gauge)));
    return form.atoms.every((atom) =>
      setting.atoms.leavesOf(atom).every((leaf) => own.includes(leaf) || setting.isFixed(leaf)),
    );
  }

  /** The inputs come first and a product after its factor, so that what comes later is given in terms of them. */
  private columnsFor(arrivals: readonly Arrival[]): Form[] {
    const { setting } = this;
    const { atoms, world } = setting;
    const column = (gauge: Gauge): Atom => columnOf(setting, gauge);
    for (const gauge of this.gauges) setting.introduce(atoms.leavesOf(column(gauge))[0], false);
    const strides = [...this.strides.values()].filter(([lead]) => this.gauges.some(({ key }) => key === lead.key));
    const products = strides.map(([lead, stride]) => atoms.product(column(lead), stride));
    const own = [...new Set([...strides.map(([lead]) => column(lead)), ...products, ...this.gauges.map(column)])].map(
      Form.of,
    );
    const held = arrivals.flatMap((arrival) => own.flatMap((form) => this.at(arrival, form)?.atoms ?? []));
    const equated = new Set(
      arrivals.flatMap(({ equations }) =>
        equations.flatMap((form) => form.atoms.flatMap((atom) => atoms.leavesOf(atom))),
      ),
    );
    const pointers = (world.buffers?.extents ?? []).flatMap((extent) =>
      extent ? setting.root.read.congruent(extent.pointer) : [],
    );
    const alignments = pointers
      .filter((pointer) => pointer.atoms.some((atom) => atoms.leavesOf(atom).some((leaf) => equated.has(leaf))))
      .flatMap((pointer) => setting.root.read.divide(pointer, WIDEST_ALIGNMENT)[1].atoms);
    const sizes = (world.buffers?.extents ?? []).flatMap((extent) =>
      extent ? setting.root.read.congruent(extent.size).atoms : [],
    );
    const counts = sizes.flatMap(({ origin }, i) => (origin.kind === 'product' ? origin.factors : sizes[i]));
    // After a loop, its counter has met a limit that no register need hold.
    const limits = arrivals.flatMap(({ isForward, equations }) =>
      equations.flatMap((form) => (isForward && !setting.isFixedForm(form) ? form.atoms : [])),
    );
    const inputs = [...new Set([...held, ...counts, ...alignments, ...limits])].filter((atom) =>
      setting.isFixedForm(Form.of(atom)),
    );
    return [...inputs.sort((a, b) => a.id - b.id).map(Form.of), ...own];
  }

  /** A gauge that moves by an input while another moves by one is their product, which gets a column. */
  private findStrides(arrivals: readonly Arrival[]): void {
    const { setting, gauges } = this;
    const [first, last] = [arrivals[0], arrivals[arrivals.length - 1]];
    const formOf = (gauge: Gauge, arrival: Arrival): Form => gauge.at(arrival).form;
    const moves = gauges.map((gauge) => formOf(gauge, last).minus(formOf(gauge, first)));
    const add = (lead: Gauge | undefined, stride: Atom): void => {
      if (lead && !this.strides.has(`${stride.id}`)) this.strides.set(`${stride.id}`, [lead, stride]);
    };
    for (const move of moves) {
      for (const atom of move.atoms) {
        const { origin } = atom;
        const isInput = (each: Atom): boolean => setting.isFixedForm(Form.of(each));
        if (origin.kind === 'term' && isInput(atom) && !last.isForward)
          add(
            gauges.find((_, i) => moves[i].known),
            atom,
          );
        const [counter, stride] =
          origin.kind === 'product' ? origin.factors.toSorted((a, b) => Number(isInput(a)) - Number(isInput(b))) : [];
        if (!counter || isInput(counter) || !isInput(stride)) continue;
        add(
          gauges.find((_, i) => moves[i].parts.length === 1 && moves[i].atoms[0] === counter),
          stride,
        );
      }
    }
  }

  private parametrise(columns: readonly Form[], { point, directions }: Lattice): void {
    const { setting } = this;
    const isGauge = (column: Form): boolean => column.atoms[0].origin.kind === 'term' && !setting.isFixedForm(column);
    let values = point.map((value) => Form.of(value));
    const current = (): Map<Atom, Form> =>
      new Map(columns.flatMap((column, i) => (isGauge(column) ? [[column.atoms[0], values[i]] as const] : [])));
    const known = (column: Form): Form | undefined => setting.atoms.substitute(column, current());
    this.variables = [];
    for (const direction of directions) {
      const index = pivotOf(direction);
      const [column, step] = [columns[index], direction[index]];
      const moved = isGauge(column) ? undefined : known(column)?.minus(values[index]);
      const [whole, rest] = moved ? splitBy(moved, step) : [];
      let amount = rest?.known !== undefined && rest.known % step === 0n ? whole?.plus(rest.known / step) : undefined;
      if (!amount) {
        const atom = setting.atoms.counter(`${this.name}_${this.variables.length}`);
        setting.introduce(setting.atoms.leavesOf(atom)[0], false);
        this.variables.push({ atom, column, rest: values[index], step });
        amount = Form.of(atom);
      }
      values = values.map((value, i) => value.plus(amount, direction[i]));
    }
    this.values = current();
    this.equations = columns.flatMap((column, i) => (isGauge(column) ? [] : (known(column)?.minus(values[i]) ?? [])));
  }
}
