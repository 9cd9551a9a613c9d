// Finds invariants: runs from each place, lets every arrival grow the guess at the next, and goes on until none changes.

import { Random } from '../../../core/random.js';
import { GPRS } from '../../../core/slots.js';
import type { Term } from '../../terms/index.js';
import type { Bookkeeping } from '../bookkeeping.js';
import type { Link } from '../check.js';
import type { Discharger } from '../discharge.js';
import { type Invariant, keyOf } from '../invariant.js';
import { Stuck } from '../setting.js';
import { type Hooks, type Step, stepsFrom, TooManyCases } from '../steps.js';
import { Arrival } from './arrival.js';
import { type Guessing, Place } from './place.js';
import { firstPasts, type Past } from './runs.js';

/** Thrown to leave a run whose guess has changed. */
const OUTDATED: unique symbol = Symbol('outdated');
const MOST_PLACES = 40;
const MOST_REVISIONS = 40;
const MOST_CHOICES = 2;

/** A place, or the start, with the steps from its present guess. */
interface Source {
  place?: Place;
  steps?: { step: Step; to?: { source: Source; arrival: Arrival } }[];
  stuck?: { from: Invariant | undefined; why: Stuck };
  revisions: number;
  /** A count that is the lesser of two has a guess for each, since no one set of equations has both. */
  choices: readonly Term[];
}

export class Search {
  private readonly sources: Source[] = [{ revisions: 0, choices: [] }];
  private readonly byKey = new Map<string, Source>();
  private readonly origins = new Map<Arrival, Source>();
  private readonly firstPasts: Past[];

  constructor(
    private readonly guessing: Guessing,
    private readonly discharger: Discharger,
    private readonly books: Bookkeeping,
    seed: number,
  ) {
    this.firstPasts = firstPasts(guessing.setting, new Random(seed), guessing);
  }

  /** All the steps from the start and from each invariant. */
  run(): Link[] {
    // A guess that is too narrow to go on from may yet be widened by way of another place.
    const isReady = ({ steps, stuck, place }: Source): boolean => !steps && (!stuck || stuck.from !== place?.invariant);
    for (let next: Source | undefined = this.sources[0]; next; next = this.sources.find(isReady)) {
      try {
        if (++next.revisions > MOST_REVISIONS) throw new Stuck('the guess at its invariant does not settle');
        next.steps = this.follow(next);
      } catch (caught) {
        if (caught === OUTDATED) continue;
        if (!(caught instanceof Stuck) || (caught instanceof TooManyCases && !this.guessing.isNested)) throw caught;
        const from = next.place?.invariant;
        next.stuck = { from, why: new Stuck(caught.reason, caught.at ?? loopOf(from)) };
        if (!this.guessing.isNested) throw next.stuck.why;
      }
    }
    const unfinished = this.sources.find(({ steps }) => !steps);
    if (unfinished) throw unfinished.stuck?.why;
    const reached = new Set(this.sources.slice(0, 1));
    for (const { steps = [] } of reached) for (const { to } of steps) if (to) reached.add(to.source);
    return [...reached].flatMap(({ place, steps = [] }) =>
      steps.flatMap(({ step, to }) => {
        const target = to?.source.place;
        const link = (): Link => ({
          from: place?.invariant,
          step,
          to: target && { invariant: target.invariant, witness: target.witnessAt(to.arrival) },
        });
        return step.ledger.unlessImpossible(link) ?? [];
      }),
    );
  }

  /** Gives nothing as soon as the source's own guess, or an earlier one, has changed. */
  private follow(source: Source): Source['steps'] {
    const { setting, plan } = this.guessing;
    const from = source.place?.invariant;
    const pasts = source.place?.pasts(this.firstPasts.length) ?? this.firstPasts;
    const found: NonNullable<Source['steps']> = [];
    let isOutdated = false;
    const onDoubt = (): void => {
      if (source.place && !isOutdated && this.takeUpQuestions(source)) throw OUTDATED;
    };
    const hooks: Hooks = { books: this.books, refine: (current, stops) => this.refine(current, stops), onDoubt };
    setting.asked.clear();
    for (const steps of stepsFrom(setting, plan, from, hooks)) {
      onDoubt();
      for (const step of steps) {
        if (step.failure || this.isAstray(step)) {
          found.push({ step });
          continue;
        }
        const target = this.targetOf(source, step);
        const isForward = this.sources.indexOf(target) > this.sources.indexOf(source);
        const arrival = new Arrival(setting, step, isForward);
        this.origins.set(arrival, source);
        if (target.place?.absorb(arrival, from, pasts)) {
          target.steps = undefined;
          // What holds of an outer loop shows only once all the ways through its body have been seen.
          if (!isForward && !step.stops.some(({ cut }) => cut?.isOuter)) return undefined;
          isOutdated ||= !isForward;
        }
        found.push({ step, to: { source: target, arrival } });
      }
      setting.asked.clear();
    }
    return isOutdated ? undefined : found;
  }

  /** Returns whether that has changed a guess that the present run rests on. */
  private takeUpQuestions(source: Source): boolean {
    const templates = (source.place as Place).ranges.asked();
    this.guessing.setting.asked.clear();
    const sharers = this.guessing.isNested ? this.sources.filter(({ place }) => place) : [source];
    const changed = new Set<Source>();
    for (const each of sharers) {
      const isCurrent = (arrival: Arrival): boolean => {
        const origin = this.origins.get(arrival) as Source;
        return !changed.has(origin) && (origin.steps?.some(({ to }) => to?.arrival === arrival) ?? false);
      };
      if (each.place?.adopt(templates, isCurrent)) changed.add(each);
    }
    for (const each of changed) each.steps = undefined;
    return [...changed].some((each) => this.sources.indexOf(each) <= this.sources.indexOf(source));
  }

  /** Whether data make the sides part ways on this step, which the checker then has to rule out. */
  private isAstray({ stops, ledger }: Step): boolean {
    const taken = stops.map(({ when }) => when).reduce((all, each) => all.and(each));
    if (taken.known === 1n) return false;
    const areParted = stops.some(({ cut }) => !cut);
    return (
      areParted ||
      (stops.length > 1 && stops.some(({ cut }) => cut?.isOuter) && this.discharger.isPlainlyFalse(ledger, taken))
    );
  }

  private targetOf(source: Source, { stops, choices: made = [] }: Step): Source {
    const choices = [...new Set([...source.choices, ...made])].slice(0, MOST_CHOICES);
    const places = stops.map(({ place }) => place);
    const key = [...places.map(keyOf), ...choices.map(({ id }) => id).sort()].join(' & ');
    let target = this.byKey.get(key);
    if (!target) {
      if (this.sources.length > MOST_PLACES) throw new Stuck('the sides do not keep pace with each other');
      target = {
        place: new Place(this.guessing, `loop${this.sources.length}`, places),
        revisions: 0,
        choices,
      };
      this.sources.push(target);
      this.byKey.set(key, target);
    }
    return target;
  }

  /** A counter that is one of two sums becomes one of them. */
  private refine(...[current, stops]: Parameters<Hooks['refine']>): void {
    const { setting, liveness, plan } = this.guessing;
    stops.forEach(({ place, path }, side) => {
      const start = setting.attempt.machines[side];
      const registers = GPRS.filter((slot) => liveness[side].isLive(place, slot)).map(
        ({ index }) => path.values[index],
      );
      const words = path.cells.differences(start.path.cells).filter(({ size }) => size === 4 || size === 8);
      const view = { cells: path.cells, time: start.memory.log.length };
      for (const value of [
        ...registers,
        ...words.map(({ address, size }) => start.memory.loadFixed(view, address, size)),
      ]) {
        const term = setting.world.terms.of(value);
        if (!setting.isData(term) || (plan.splitsData && isChoiceOfCounts(term, (each) => setting.isData(each))))
          current.resolve(term);
      }
    });
  }
}

function isChoiceOfCounts(term: Term, isData: (term: Term) => boolean): boolean {
  if (!isData(term) || term.width === 1) return true;
  return term.args.length > 0 && term.args.every((arg) => isChoiceOfCounts(arg, isData));
}

/** The side and the address of a loop that an invariant is at. */
export function loopOf(invariant: Invariant | undefined): [number, bigint] | undefined {
  const side = invariant?.places.findLastIndex((place) => typeof place === 'object') ?? -1;
  const place = invariant?.places[side];
  return typeof place === 'object' ? [side, place.place.address] : undefined;
}
