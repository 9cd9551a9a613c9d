// That no run takes steps for ever. Among steps that can repeat, some measure moves one way or stays, and it cannot do
// so without end, since it has finitely many values. The steps on which it moves are set aside, and so on with the rest.
import { GPRS } from '../../core/slots.js';
import type { Path } from '../symbolic/machine.js';
import type { Term } from '../terms/index.js';
import type { Link } from './check.js';
import { type Holder, type Invariant, pathOf, valueIn } from './invariant.js';
import type { Setting } from './setting.js';

/** A register or a cell, or the difference of two. */
type Measure = readonly Holder[];
type Order = (before: Term, after: Term) => Term;

const ORDERS: readonly Order[] = [(a, b) => a.slt(b), (a, b) => b.slt(a), (a, b) => a.ult(b), (a, b) => b.ult(a)];

function repeatable(links: readonly Link[]): Link[] {
  const reachable = (start: Invariant | undefined): Set<Invariant | undefined> => {
    const found = new Set([start]);
    for (const each of found) for (const { from, to } of links) if (from === each && to) found.add(to.invariant);
    return found;
  };
  const reach = new Map([...new Set(links.map(({ to }) => to?.invariant))].map((each) => [each, reachable(each)]));
  return links.filter(({ from, to }) => from && to && reach.get(to.invariant)?.has(from));
}

/** Gives an invariant from which a run was not shown to end, if there is one. */
export function endlessPlace(setting: Setting, links: readonly Link[]): Invariant | undefined {
  const open = repeatable(links);
  if (open.length === 0) return undefined;
  const { from: first } = open[0];
  const together = componentOf(first as Invariant, open);
  const holders = new Map(together.flatMap(({ from }) => from?.values ?? []).map(({ holder }) => [holder.key, holder]));
  const candidates = [...holders.values()].filter((holder) =>
    holder.kind === 'cell' ? holder.size <= 8 : holder.kind === 'values' && holder.slot < GPRS.length,
  );
  const pairs = candidates.flatMap((a, index) => candidates.slice(0, index).map((b) => [a, b]));
  for (const measure of [...candidates.map((holder) => [holder]), ...pairs]) {
    for (const order of ORDERS) {
      const moving = movesOn(setting, together, measure, order);
      if (moving?.size)
        return endlessPlace(
          setting,
          open.filter((link) => !moving.has(link)),
        );
    }
  }
  return first;
}

/** The links that lead from one invariant of a cycle to another. All of `links` lie on cycles. */
function componentOf(start: Invariant, links: readonly Link[]): Link[] {
  const members = new Set<Invariant | undefined>([start]);
  for (const member of members) for (const { from, to } of links) if (from === member) members.add(to?.invariant);
  return links.filter(({ from }) => members.has(from));
}

/** The links on which the measure moves on in that order, provided that on all the others it does not go back. */
function movesOn(setting: Setting, links: readonly Link[], measure: Measure, order: Order): Set<Link> | undefined {
  const { attempt, world } = setting;
  const width = Math.max(...measure.map((holder) => (holder.kind === 'cell' ? 8 * holder.size : 64)));
  const moving = new Set<Link>();
  for (const link of links) {
    const { ledger, stops } = link.step;
    const [before, after] = [
      (side: number): Path => pathOf(attempt, link.from, side),
      (side: number): Path => stops[side].path,
    ].map((pathFor) =>
      measure
        .map((holder) => world.terms.of(valueIn(attempt, pathFor(holder.side), holder)).zext(width))
        .reduce((a, b) => a.sub(b)),
    );
    const proves = (condition: Term): boolean => ledger.unlessImpossible(() => ledger.proves(condition)) ?? true;
    if (before !== after && (setting.isData(before) || setting.isData(after))) return undefined;
    if (proves(order(before, after))) moving.add(link);
    else if (!proves(order(after, before).not())) return undefined;
  }
  return moving;
}
