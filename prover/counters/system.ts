// Gathers what bears on a form: the literals that share atoms with it, the atoms' definitions, and products of those.
import type { Atoms } from './atoms.js';
import type { System } from './eliminate.js';
import { type Atom, Form } from './form.js';
import { hullOf, type Interval, type Literal } from './intervals.js';

/** A bound beyond this only says that a number has so many bits. */
const MODEST = 1n << 32n;

function sourcesOf({ origin }: Atom): readonly Atom[] {
  return origin.kind === 'term' ? [] : origin.kind === 'product' ? origin.factors : origin.dividend.atoms;
}

function withSources(atoms: Iterable<Atom>): Set<Atom> {
  const all = new Set(atoms);
  for (const atom of all) for (const source of sourcesOf(atom)) all.add(source);
  return all;
}

const reaches = new WeakMap<Form, Atom[]>();

function reachOf(form: Form): Atom[] {
  if (!reaches.has(form)) reaches.set(form, [...withSources(form.atoms)]);
  return reaches.get(form) as Atom[];
}

export function sharesAtoms(a: Form, b: Form): boolean {
  return reachOf(a).some((atom) => reachOf(b).includes(atom));
}

export function systemFor(atoms: Atoms, wanted: readonly Atom[], all: Iterable<Literal>): System {
  const involved = withSources(wanted);
  const open = new Set(all);
  const system: System = { bounds: new Map(), zero: [], atLeastZero: [] };
  for (let before = -1; before !== open.size; ) {
    before = open.size;
    for (const literal of open) {
      const { form, values } = literal;
      if (!reachOf(form).some((atom) => involved.has(atom))) continue;
      open.delete(literal);
      for (const atom of reachOf(form)) involved.add(atom);
      const [low, high] = hullOf(values);
      if (form.parts.length === 1) system.bounds.set(form.atoms[0], [low, high]);
      if (low === high) system.zero.push(form.minus(low));
      else if (form.parts.length > 1) system.atLeastZero.push(form.minus(low), Form.of(high).minus(form));
    }
  }
  for (const atom of involved) {
    const definition = atoms.definitionOf(atom);
    for (const each of definition?.atoms ?? []) involved.add(each);
    if (definition && atom.origin.kind === 'quotient') system.zero.push(definition);
    if (!system.bounds.has(atom)) system.bounds.set(atom, [atom.low, atom.high]);
  }
  system.atLeastZero.push(...productsOf(atoms, system));
  return system;
}

/** A product of two forms that are not negative is not negative. Only those are kept that need no new atom. */
function productsOf(atoms: Atoms, { bounds, zero, atLeastZero }: System): Form[] {
  const partners = new Map<Atom, Set<Atom>>();
  for (const { origin } of bounds.keys()) {
    const [a, b] = origin.kind === 'product' ? origin.factors : [];
    if (!a || !b) continue;
    partners.set(a, (partners.get(a) ?? new Set()).add(b));
    partners.set(b, (partners.get(b) ?? new Set()).add(a));
  }
  const aboveLeast = (atom: Atom): Form => Form.of(atom).minus((bounds.get(atom) as Interval)[0]);
  const known = [
    ...atLeastZero,
    ...zero,
    ...zero.map((form) => form.times(-1n)),
    ...[...partners.keys()].map(aboveLeast),
  ];
  const isModest = ({ constant }: Form): boolean => constant < MODEST;
  return [...partners].flatMap(([factor, others]) =>
    (isModest(aboveLeast(factor)) ? known : [])
      .filter((form) => isModest(form) && form.atoms.every((atom) => others.has(atom)))
      .flatMap((form) => atoms.multiply(aboveLeast(factor), form) ?? []),
  );
}
