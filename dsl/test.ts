// Decides what kind of test a set of keys makes, and that nothing in it would go unchecked.
import { type Diagnostic, diagnosticOf, InputError, type Position, warning } from '../core/diagnostic.js';
import { type Keyed, mappingOf, type Reading, readKeys } from './fields.js';
import { TEST_KEYS, type TestKeys, type WrittenSide } from './keys.js';
import type { Case, Check, Definition, Matrix, ProofSettings, Test } from './model.js';
import { codeIn, ignoredKey, resolveSides } from './sides.js';
import { isEmptyState, layer } from './state.js';
import type { Node } from './yaml/tree.js';

type Key = keyof TestKeys;

/** A test's own keys, and the file's defaults. A default that does not apply to a test is no error. */
interface Layers {
  own: TestKeys;
  defaults: TestKeys;
  at: Position;
  reading: Reading;
}

export function isError({ severity }: Diagnostic): boolean {
  return severity === 'error';
}

function setting<K extends Key>({ own, defaults }: Layers, key: K): NonNullable<TestKeys[K]>['value'] | undefined {
  return (own[key] ?? defaults[key])?.value;
}

function refuseKeys({ own }: Layers, keys: Key[], needs: string): void {
  for (const key of keys) {
    const written = own[key];
    if (written) throw ignoredKey(key, written.at, needs);
  }
}

/** For keys whose being ignored cannot make a test check less than it seems to. */
function warnOfKeys({ own, reading }: Layers, keys: Key[], reason: string): void {
  for (const key of keys) {
    const written = own[key];
    if (written) reading.diagnostics.push(warning('ignored-key', `${key} has no effect here: ${reason}`, written.at));
  }
}

function proofSettings(layers: Layers): ProofSettings {
  const [unroll, accept, sample] = [setting(layers, 'unroll'), setting(layers, 'accept'), setting(layers, 'sample')];
  if (sample !== undefined) warnOfKeys(layers, ['unroll', 'accept'], 'sample runs inputs instead of seeking a proof');
  return {
    given: layer(layers.defaults.given?.value, layers.own.given?.value),
    assume: setting(layers, 'assume') ?? [],
    unroll: unroll === undefined ? undefined : Number(unroll),
    accept: accept === 'proved' ? undefined : accept,
    sample: sample === undefined ? undefined : Number(sample),
  };
}

/** What each side must do by itself, where the comparison does not see to it. */
function ofEachSide(layers: Layers, check: Check & { sides: Matrix[] }): Check[] {
  const secret = setting(layers, 'secret');
  if (!secret && !(check.kind === 'different' && setting(layers, 'buffers'))) return [];
  const code = check.sides.flatMap((matrix, index) =>
    matrix.map((side) => (side.code.body.kind === 'file' ? side : { ...side, name: side.name ?? `side ${index + 1}` })),
  );
  return [{ kind: 'property', code, ensure: [], secret, ...proofSettings(layers) }];
}

function comparison(layers: Layers, keys: TestKeys): Check[] {
  const { own, defaults } = layers;
  if (keys.equivalent && keys.different) {
    throw new InputError('conflicting-keys', 'a test cannot be both equivalent and different', keys.different.at);
  }
  const kind = keys.equivalent ? 'equivalent' : 'different';
  const { value: written, at } = keys[kind] as Keyed<WrittenSide[]>;
  refuseKeys(layers, ['expect', 'cases', 'ensure'], `a test of its own, without ${kind}`);
  if (kind === 'different' && !setting(layers, 'buffers') && !setting(layers, 'secret'))
    warnOfKeys(layers, ['accept'], 'different passes only with a counterexample');
  const matrices = resolveSides(written, own, defaults);
  const sides = matrices.length === 1 ? matrices[0].map((cell) => [cell]) : matrices;
  if (sides.length < 2)
    throw new InputError('too-few-sides', `${kind} needs at least two sides`, at, 'add the other one');
  const [compare, ignore = []] = [setting(layers, 'compare'), setting(layers, 'ignore')];
  const check = { kind, sides, compare, ignore, ...proofSettings(layers) } as const;
  return [check, ...ofEachSide(layers, check)];
}

function checksNothing(what: string, at: Position, hint: string): InputError {
  return new InputError('checks-nothing', `${what} checks nothing`, at, hint);
}

function casesOf(layers: Layers): Case[] {
  const { own, defaults, at, reading } = layers;
  const [given, expect] = [
    layer(defaults.given?.value, own.given?.value),
    layer(defaults.expect?.value, own.expect?.value),
  ];
  const cases = setting(layers, 'cases')?.map(
    ({ keys, at }): Case => ({
      name: keys.name?.value,
      at,
      given: layer(given, keys.given?.value),
      expect: layer(expect, keys.expect?.value),
    }),
  ) ?? [{ at, given, expect }];
  const idle = reading.allowBlanks ? undefined : cases.find((example) => isEmptyState(example.expect));
  if (!idle) return cases;
  const hint = 'say what to expect, or let --update fill it in';
  throw idle.at === at
    ? checksNothing('this test', own.expect?.at ?? at, hint)
    : checksNothing('this case', idle.at, hint);
}

/** For `--update`, a contract that gives all its input buffers is an example that has no `expect` yet. */
function awaitsExpect(layers: Layers): boolean {
  const { own, defaults, reading } = layers;
  const inputs = setting(layers, 'buffers')?.filter(({ access }) => access !== 'write') ?? [];
  const given = layer(defaults.given?.value, own.given?.value).named.map(({ key }) => key);
  const isProof = own.assume || own.sample || own.accept || own.unroll;
  return reading.allowBlanks && !isProof && inputs.length > 0 && inputs.every(({ name }) => given.includes(name));
}

function checksOf(layers: Layers): Check[] {
  const { own, defaults, at, reading } = layers;
  if (own.equivalent || own.different) return comparison(layers, own);
  if ((defaults.equivalent || defaults.different) && !(own.expect || own.cases || own.ensure || codeIn(own))) {
    return comparison(layers, defaults);
  }
  const [ensure, secret, buffers] = [setting(layers, 'ensure'), setting(layers, 'secret'), setting(layers, 'buffers')];
  const expects = setting(layers, 'expect') || setting(layers, 'cases') || (!ensure && !secret && awaitsExpect(layers));
  // With an example, `buffers` is checked on that example, unless the test asks for samples too.
  const isProperty = ensure || secret || (buffers && (!expects || own.sample));
  const isExample = expects || (reading.allowBlanks && !isProperty);
  if (!isExample && !isProperty)
    throw checksNothing('this test', at, 'add expect, cases, ensure, equivalent, different, buffers or secret');
  refuseKeys(layers, ['compare', 'ignore'], 'equivalent or different');
  if (!isProperty) {
    refuseKeys(layers, ['assume', 'sample'], 'ensure, equivalent or different');
    warnOfKeys(layers, ['unroll', 'accept'], 'an example is run, not proved');
  }
  const [code] = resolveSides([{ keys: {}, at }], own, defaults);
  const checks: Check[] = isExample ? [{ kind: 'example', code, cases: casesOf(layers) }] : [];
  if (isProperty) checks.push({ kind: 'property', code, ensure: ensure ?? [], secret, ...proofSettings(layers) });
  return checks;
}

/** A test's own definition takes the place of a default with the same name. */
function definitionsOf({ own, defaults }: Layers): Definition[] {
  const all = [...(defaults.let?.value ?? []), ...(own.let?.value ?? [])];
  return [...new Map(all.map((definition) => [definition.name, definition])).values()];
}

/** `inherited` holds the errors in the defaults, which no test may run without. */
export function readTest(node: Node, defaults: TestKeys, inherited: Diagnostic[], allowBlanks: boolean): Test {
  const diagnostics = [...inherited];
  const { at } = node;
  const layers: Layers = { own: {}, defaults, at, reading: { diagnostics, allowBlanks } };
  let checks: Check[] = [];
  try {
    const mapping = mappingOf(node, 'a test', '{ name: ..., asm: ..., expect: ... }');
    layers.own = readKeys(TEST_KEYS, mapping, 'a test', layers.reading);
    if (!diagnostics.some(isError)) checks = checksOf(layers);
  } catch (caught) {
    diagnostics.push(diagnosticOf(caught));
  }
  const steps = setting(layers, 'steps');
  const tags = [...(defaults.tags?.value ?? []), ...(layers.own.tags?.value ?? [])];
  return {
    name: (node.kind === 'invalid' && node.name) || setting(layers, 'name') || `test at line ${at.line}`,
    at,
    tags: [...new Set(tags.map(({ text }) => text))],
    skip: setting(layers, 'skip'),
    timeout: setting(layers, 'timeout'),
    steps: steps === undefined ? undefined : Number(steps),
    signature: setting(layers, 'signature'),
    buffers: setting(layers, 'buffers'),
    definitions: definitionsOf(layers),
    allow: [...(defaults.allow?.value ?? []), ...(layers.own.allow?.value ?? [])].map(({ text }) => text.toLowerCase()),
    checks,
    diagnostics,
  };
}
