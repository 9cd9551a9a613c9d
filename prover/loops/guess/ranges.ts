// Guesses the inequalities of an invariant. The forms that the code and the bounds ask about are the candidates, and
// each keeps the range that it has had at every arrival. A range that keeps growing is widened, and in the end dropped.
import type { Form } from '../../counters/form.js';
import { type Intervals, intersection, isSubset, type Literal, literalOf, union } from '../../counters/intervals.js';
import type { Term } from '../../terms/index.js';
import type { Setting } from '../setting.js';
import type { Arrival } from './arrival.js';
import type { Counters } from './counters.js';

/** A bound beyond this comes from the size of the address space, and follows from the others. */
const TELLING = 1n << 34n;
const MOST_WIDENINGS = 5;
const LONGEST_STEP = 1024n;
const MOST_TEMPLATES = 80;

/** A primitive form over columns and inputs, and the values that it has been compared with. */
export interface Template {
  form: Form;
  thresholds: Set<bigint>;
}

interface Range {
  /** For a form over the inputs alone. */
  values?: Intervals;
  /** By end, lower first: the most that the form, or its negative, has been. Absent once dropped. */
  limits: (bigint | undefined)[];
  widenings: number[];
  atThreshold: boolean[];
}

export class Ranges {
  private readonly templates = new Map<string, Template>();
  private readonly ranges = new Map<string, Range>();
  private conditions: Term[] | undefined;

  constructor(
    private readonly setting: Setting,
    private readonly counters: Counters,
  ) {}

  /** The templates for the questions that have been asked since the place's variables were put into a run. */
  asked(): Template[] {
    return [...this.setting.asked.values()].flatMap(({ form, ends }) => {
      const [whole, shifted] = [form, form.minus(1n)].map((each) => this.counters.inColumns(each));
      if (!whole || !shifted || whole.known !== undefined) return [];
      const [{ unit, scale }, perUnit] = [whole.primitive, whole.constant - shifted.constant];
      // A test for inequality leaves a gap between two ends.
      const gaps = [...ends].flatMap((end) => (ends.has(end + 2n) ? end + 1n : []));
      const values = [...ends, ...gaps].map((end) => (end * perUnit - whole.constant) / scale);
      return { form: unit, thresholds: new Set(values.filter((value) => -TELLING < value && value < TELLING)) };
    });
  }

  /** Gives the ones that are new. */
  adopt(templates: readonly Template[]): Template[] {
    return templates.filter(({ form, thresholds }) => {
      const known = this.templates.get(form.key);
      for (const value of known ? thresholds : []) known?.thresholds.add(value);
      if (known || this.templates.size >= MOST_TEMPLATES) return false;
      this.templates.set(form.key, { form, thresholds: new Set(thresholds) });
      return true;
    });
  }

  /** Only an arrival from an earlier place starts a range, since a later one was made without assuming it. */
  absorb(arrival: Arrival, templates: Iterable<Template> = this.templates.values()): void {
    arrival.step.ledger.unlessImpossible(() => this.stretch(arrival, templates));
  }

  private stretch(arrival: Arrival, templates: Iterable<Template>): void {
    const { ledger } = arrival.step;
    for (const template of templates) {
      const range = this.ranges.get(template.form.key);
      const form =
        (range ? range.values || range.limits.some((each) => each !== undefined) : arrival.isForward) &&
        this.counters.at(arrival, template.form);
      if (!form) continue;
      if (this.setting.isFixedForm(template.form)) {
        const values = ledger.valuesOf(form, (each) => isSubset(each, range?.values ?? []));
        this.ranges.set(template.form.key, {
          values: union(values, range?.values ?? []),
          limits: [],
          widenings: [],
          atThreshold: [],
        });
        continue;
      }
      const within = ([low, high]: readonly bigint[]): boolean =>
        [-low, high].every((end, i) => range !== undefined && end <= (range.limits[i] ?? end));
      const [low, high] = ledger.range(form, within);
      const next = range ?? { limits: [-low, high], widenings: [0, 0], atThreshold: [] };
      next.limits = [-low, high].map((end, i) => this.widened(next, i, end, template, arrival.isForward));
      this.ranges.set(template.form.key, next);
    }
  }

  /** Keeps those that hold at this arrival too. */
  absorbConditions(arrival: Arrival, candidates: () => Term[]): void {
    this.conditions = (this.conditions ?? candidates()).filter((condition) => arrival.step.ledger.proves(condition));
  }

  facts(): (Literal | Term)[] {
    const { counters, setting } = this;
    const literals = [...this.ranges].flatMap(([key, { values, limits }]): Literal | [] => {
      const form = counters.inVariables((this.templates.get(key) as Template).form);
      if (!form || form.known !== undefined) return [];
      const [least, most] = form.extremes;
      return literalOf(form, values ?? [[limits[0] === undefined ? least : -limits[0], limits[1] ?? most]]);
    });
    const equations = counters.equations
      .filter(({ known }) => known === undefined)
      .map((form) => literalOf(form, [[0n, 0n]]));
    const isTelling = (literal: Literal): boolean =>
      !isSubset([literal.form.extremes], literal.values) &&
      !(setting.isFixedForm(literal.form) && setting.root.truth(literal));
    const merged = new Map<string, Literal>();
    for (const { form, values } of [...equations, ...literals]) {
      merged.set(form.key, { form, values: intersection(values, merged.get(form.key)?.values ?? values) });
    }
    return [...[...merged.values()].filter(isTelling), ...(this.conditions ?? [])];
  }

  private widened(
    range: Range,
    end: number,
    needed: bigint,
    { thresholds }: Template,
    isForward: boolean,
  ): bigint | undefined {
    const limit = range.limits[end];
    if (limit === undefined || needed > TELLING) return undefined;
    if (needed <= limit) return limit;
    // A counter that is tested before it moves on comes to rest a little past the value that it is compared with.
    if (!isForward && needed - limit <= LONGEST_STEP && range.atThreshold[end]) {
      range.atThreshold[end] = false;
      return needed;
    }
    const count = isForward ? 0 : range.widenings[end]++;
    if (count === 0) return needed;
    const beyond = [...thresholds].map((value) => (end === 0 ? -value : value)).filter((value) => value >= needed);
    beyond.sort((a, b) => Number(a - b));
    range.atThreshold[end] = beyond[0] > LONGEST_STEP;
    return count < MOST_WIDENINGS ? beyond[count < MOST_WIDENINGS - 1 ? 0 : beyond.length - 1] : undefined;
  }
}
