// The guess at one pair of places, which grows until it has every arrival.

import { MXCSR, SLOTS } from '../../../core/slots.js';
import { COUNTER_WIDTH } from '../../counters/atoms.js';
import type { Form } from '../../counters/form.js';
import type { Block } from '../../layout/blocks.js';
import type { Term } from '../../terms/index.js';
import { isGhost } from '../ghosts.js';
import type { Holder, Invariant, Whereabouts, Witness } from '../invariant.js';
import type { Setting } from '../setting.js';
import type { Plan } from '../steps.js';
import type { Arrival, Count } from './arrival.js';
import { conditionsAt, ownTemplates } from './candidates.js';
import { Carries, type Carry } from './carries.js';
import { Counters, columnOf, type Gauge } from './counters.js';
import { Data, type DataGuess, type Run } from './data.js';
import { inOrder, isWord } from './holders.js';
import type { Liveness } from './liveness.js';
import { Ranges, type Template } from './ranges.js';
import { continued, type Hints, type Past } from './runs.js';

const MOST_RUNS = 64;
const RUNS_OF_EACH_KIND = 3;
const STICKY_FLAGS = 6;
const SSE_WIDTH = 128;

export interface Guessing extends Hints {
  setting: Setting;
  plan: Plan;
  liveness: readonly Liveness[];
  isNested: boolean;
}

export class Place {
  declare invariant: Invariant;
  readonly ranges: Ranges;
  private readonly counters: Counters;
  private readonly carries: Carries;
  private readonly data: Data;
  private readonly arrivals: Arrival[] = [];
  private readonly holders = new Map<string, Holder>();
  private readonly written = new Set<Block | undefined>();
  private readonly runs: (Run & { past: Past })[] = [];
  private witnesses: DataGuess['witnesses'] = new Map();
  private values: Invariant['values'] = [];
  private carried: Invariant['carried'] = [];
  private counts = new Map<Arrival, Witness['counters']>();
  private fingerprint = '';

  constructor(
    private readonly guessing: Guessing,
    private readonly name: string,
    readonly places: readonly Whereabouts[],
  ) {
    this.counters = new Counters(guessing.setting, name);
    this.carries = new Carries(guessing.setting);
    this.ranges = new Ranges(guessing.setting, this.counters);
    this.data = new Data(guessing.setting, name, guessing.finals);
  }

  /** Returns whether the invariant has changed. `pasts` are runs at the place that the arrival comes from. */
  absorb(arrival: Arrival, from: Invariant | undefined, pasts: readonly Past[]): boolean {
    const { setting } = this.guessing;
    this.arrivals.push(arrival);
    for (const holder of arrival.changed()) this.holders.set(holder.key, this.holders.get(holder.key) ?? holder);
    for (const block of from?.written ?? []) this.written.add(block);
    for (const { accesses } of arrival.step.machines) {
      for (const { kind, place } of accesses.uses) if (kind === 'write') this.written.add(place.block);
    }
    // Which of many lanes holds the greatest value takes many runs to show.
    const chosen = arrival.isForward
      ? pasts.slice(this.runs.length < MOST_RUNS ? 0 : -1)
      : [
          ...pasts.map((past) => ({ ...past, fill: past.anything })),
          ...new Array(RUNS_OF_EACH_KIND).fill(pasts).flat(),
        ];
    const taken = arrival.step.stops.map(({ when }) => when).reduce((all, each) => all.and(each));
    const runs = chosen.map((past) => ({ arrival, past, sample: continued(setting, past) }));
    const real = runs.filter(({ sample }) => arrival.valueOn(sample, taken) === 1n);
    this.runs.push(...(real.length > 0 || this.runs.length > 0 ? real : runs));
    this.fitValues();
    this.ranges.adopt(ownTemplates(this.guessing, this.counters, this.arrivals)).forEach((template) => {
      for (const earlier of this.arrivals.slice(0, -1)) this.ranges.absorb(earlier, [template]);
    });
    this.ranges.absorb(arrival);
    this.ranges.absorbConditions(arrival, () => conditionsAt(setting, arrival));
    return this.restate();
  }

  /** Returns whether the invariant has changed. `isCurrent` tells the arrivals that say enough about the templates. */
  adopt(templates: readonly Template[], isCurrent: (arrival: Arrival) => boolean): boolean {
    const added = this.ranges.adopt(templates);
    for (const arrival of added.length > 0 ? this.arrivals : []) {
      if (arrival.isForward && isCurrent(arrival)) this.ranges.absorb(arrival, added);
    }
    return added.length > 0 && this.restate();
  }

  witnessAt(arrival: Arrival): Witness {
    return {
      counters: this.countsAt(arrival),
      data: new Map([...this.witnesses].map(([variable, at]) => [variable, at(arrival)])),
    };
  }

  /** The latest runs to have come here. */
  pasts(count: number): Past[] {
    const variables = [...this.counterValues(), ...this.witnesses];
    return this.runs.slice(-count).map(({ arrival, sample, past }) => ({
      ...past,
      variables: new Map(
        variables.map(([variable, at]) => {
          const term = at(arrival);
          return [variable, () => arrival.valueOn(sample, term)];
        }),
      ),
    }));
  }

  private countsAt(arrival: Arrival): Witness['counters'] {
    if (!this.counts.has(arrival)) this.counts.set(arrival, this.counters.witnessAt(arrival));
    return this.counts.get(arrival) as Witness['counters'];
  }

  private counterValues(): DataGuess['witnesses'] {
    const { atoms } = this.guessing.setting;
    return new Map(
      this.counters.variables.map(({ atom }) => [
        atoms.leavesOf(atom)[0],
        (arrival) => atoms.termOf(this.countsAt(arrival).get(atom) as Form, COUNTER_WIDTH),
      ]),
    );
  }

  /** The counts that are made of several parts, any of which a vector may count along with. */
  private sumsOfCounters(gauges: readonly Gauge[]): DataGuess['witnesses'] {
    const { atoms } = this.guessing.setting;
    const sums = gauges.filter(
      (gauge) => (this.counters.values.get(columnOf(this.guessing.setting, gauge))?.parts.length ?? 0) > 1,
    );
    return new Map(
      sums.map((gauge) => [
        this.counters.countOf(gauge, COUNTER_WIDTH),
        (arrival) => atoms.termOf(gauge.at(arrival).form, COUNTER_WIDTH),
      ]),
    );
  }

  private fitValues(): void {
    const { arrivals } = this;
    const { setting, liveness } = this.guessing;
    const [first] = arrivals;
    const values = new Map<Holder, Term>();
    const junk: DataGuess['witnesses'] = new Map();
    const [counting, others, constant]: Holder[][] = [[], [], []];
    for (const holder of inOrder([...this.holders.values()], this.guessing.plan.leader)) {
      const value = first.value(holder);
      const slot = holder.kind === 'cell' ? undefined : SLOTS[holder.slot];
      const forget = (width: number): void => {
        const variable = setting.introduce(
          setting.world.terms.variable(`${this.name}_${holder.key}_junk`, width),
          true,
        );
        junk.set(variable, (arrival) => arrival.value(holder).low(width));
        values.set(holder, value.insert(0, variable));
      };
      const isSame = (low: number): boolean =>
        setting.isFixed(value.high(value.width - low)) &&
        arrivals.every((arrival) => arrival.value(holder).high(value.width - low) === value.high(value.width - low));
      const isCount = (arrival: Arrival): boolean =>
        arrival.count(holder) !== undefined && arrival.count(holder)?.block === first.count(holder)?.block;
      const isLive = !slot || liveness[holder.side].isLive(this.places[holder.side], slot);
      if (isSame(0)) {
        values.set(holder, value);
        if (isLive && setting.isData(value)) constant.push(holder);
      } else if (!isLive) forget(value.width > SSE_WIDTH && isSame(SSE_WIDTH) ? SSE_WIDTH : value.width);
      else if (slot === MXCSR && isSame(STICKY_FLAGS)) forget(STICKY_FLAGS);
      else
        ((isWord(holder) || (isGhost(holder) && value.width === 64)) && arrivals.every(isCount)
          ? counting
          : others
        ).push(holder);
    }
    const gauges = counting.map(
      (holder): Gauge => ({ key: holder.key, at: (arrival) => arrival.count(holder) as Count }),
    );
    this.fitCounters(
      gauges,
      [...constant, ...others].filter((holder) => !isGhost(holder)),
    );
    for (const [index, holder] of counting.entries()) {
      const [{ width }, { block }] = [first.value(holder), gauges[index].at(first)];
      const size = holder.kind === 'cell' || isGhost(holder) ? width : setting.attempt.machines[holder.side].mode;
      const count = this.counters.countOf(gauges[index], size);
      const value = block ? setting.world.anchors.placed({ block, nominal: count.add(block.start) }) : count;
      values.set(holder, value.zext(width));
    }
    const guess = this.data.fit(
      others,
      arrivals,
      this.runs,
      new Map([...this.counterValues(), ...this.sumsOfCounters(gauges)]),
    );
    this.witnesses = new Map([...junk, ...guess.witnesses]);
    this.values = [...values, ...guess.values].map(([holder, value]) => ({ holder, value }));
  }

  /** `others` hold data, which may be elements that they carry. */
  private fitCounters(gauges: readonly Gauge[], others: readonly Holder[]): void {
    const { counters, arrivals } = this;
    const meaning = (): string =>
      counters.variables.map(({ column, rest, step }) => `${column.key} ${rest.key} ${rest.constant} ${step}`).join();
    const before = meaning();
    let carries: Carry[];
    do {
      carries = this.carries.candidates(others, arrivals);
      counters.fit([...gauges, ...carries], arrivals);
    } while (this.carries.dropStray(carries, counters));
    this.carried = carries.map((each) => this.carries.stated(each, arrivals[0], counters));
    if (before !== meaning()) this.counts = new Map();
  }

  private restate(): boolean {
    const facts = this.ranges.facts();
    const fingerprint = [
      ...this.values.map(({ holder, value }) => `${holder.key} ${value.id}`),
      ...facts.map((fact) => ('form' in fact ? `${fact.form.key} ${fact.values}` : fact.id)),
      ...this.carried.map(({ holder, low, size, nominal }) => `${holder.key} ${low} ${size} ${nominal.id}`),
      this.written.size,
    ].join(';');
    if (fingerprint === this.fingerprint) return false;
    this.fingerprint = fingerprint;
    const counters = this.counters.variables.map(({ atom }) => atom);
    this.invariant = {
      places: this.places,
      values: this.values,
      counters,
      data: [...this.witnesses.keys()],
      facts,
      carried: this.carried,
      written: new Set(this.written),
    };
    return true;
  }
}
