// Reads `given` and `expect`.
import { InputError } from '../core/diagnostic.js';
import { REGISTERS } from '../core/registers.js';
import {
  duplicateKey,
  type Field,
  type JsonSchema,
  mappingOf,
  mismatch,
  type Reading,
  refuseMissingSpace,
  scalarOf,
} from './fields.js';
import { parseInteger } from './integer.js';
import type { Entry, Located, StateSpec } from './model.js';
import { didYouMean } from './suggest.js';
import { membersIn, readEntry } from './value-forms.js';
import { isBlank, type Mapping, type Node, type Pair } from './yaml/tree.js';

const FAULTS = ['DE', 'UD', 'GP', 'PF', 'BP', 'MF', 'XM'];

/** Argument names are told apart by letter case, as in C. */
function nameIdentity(key: string): string {
  const lower = key.toLowerCase();
  return REGISTERS.has(lower) || lower === 'return' || lower === 'mem' || lower === 'fault' ? lower : key;
}

function addressIdentity(key: string): string {
  return String(parseInteger(key) ?? key.replace(/\s+/g, '').replace(/\w+/g, nameIdentity));
}

function uniquePairs(mapping: Mapping, identity: (key: string) => string): Map<string, Pair> {
  const pairs = new Map<string, Pair>();
  for (const pair of mapping.pairs) {
    refuseMissingSpace(pair);
    const name = identity(pair.key.text);
    const earlier = pairs.get(name);
    if (earlier) throw duplicateKey(pair.key, earlier.key.at);
    pairs.set(name, pair);
  }
  return pairs;
}

function faultOf(node: Node): Located {
  const wanted = `one of ${FAULTS.join(', ')}`;
  const scalar = scalarOf(node, 'fault', wanted);
  const text = scalar.text.toUpperCase().replace(/^#/, '');
  return FAULTS.includes(text) ? { text, at: scalar.at } : mismatch(node, 'fault', wanted, didYouMean(text, FAULTS));
}

function emptyState(): StateSpec {
  return { named: [], memory: [] };
}

export function isEmptyState({ named, memory, fault }: StateSpec): boolean {
  return named.length === 0 && memory.length === 0 && !fault;
}

function readState(node: Node, key: string, reading: Reading): StateSpec {
  const isExpect = key === 'expect';
  const state = emptyState();
  if (isExpect && reading.allowBlanks && isBlank(node)) return state;
  const entry = (pair: Pair): Entry => readEntry(pair, isExpect, reading);
  for (const [name, pair] of uniquePairs(mappingOf(node, key, '{ eax: 1, cf: 0 }'), nameIdentity)) {
    if (name === 'mem') {
      const memory = mappingOf(pair.value, name, '{ 0x20000: { u32: 1 } }');
      state.memory = Array.from(uniquePairs(memory, addressIdentity).values(), entry);
    } else if (name !== 'fault') state.named.push(...(REGISTERS.has(name) ? [pair] : membersIn(pair)).map(entry));
    else if (isExpect) state.fault = faultOf(pair.value);
    else throw new InputError('misplaced-key', 'fault belongs in expect', pair.key.at);
  }
  return state;
}

export function stateField(key: 'given' | 'expect'): Field<StateSpec> {
  return { schema: { $ref: `#/definitions/${key}` }, read: readState };
}

export function stateSchema(key: 'given' | 'expect'): JsonSchema {
  const value = { $ref: '#/definitions/value' };
  const outcomes = { return: value, fault: { enum: FAULTS.flatMap((fault) => [fault, `#${fault}`]) } };
  return {
    type: 'object',
    properties: {
      ...Object.fromEntries([...REGISTERS.keys()].map((name) => [name, value])),
      mem: { description: 'Values by address expression.', type: 'object', additionalProperties: value },
      ...(key === 'expect' ? outcomes : { return_address: value }),
    },
    additionalProperties: value,
  };
}

function layEntries(under: Entry[], over: Entry[], identity: (key: string) => string): Entry[] {
  if (under.length === 0) return over;
  const replaced = new Set(over.map(({ key }) => identity(key)));
  const kept = under.filter(({ key }) => !replaced.has(identity(key)));
  return [...kept.map((entry): Entry => ({ ...entry, inherited: true })), ...over];
}

/** `over` laid on `under`. */
export function layer(under: StateSpec | undefined, over: StateSpec | undefined): StateSpec {
  if (!under || !over) return over ?? under ?? emptyState();
  const fault = over.fault ?? under.fault;
  return {
    named: layEntries(under.named, over.named, nameIdentity),
    memory: layEntries(under.memory, over.memory, addressIdentity),
    ...(fault ? { fault } : {}),
  };
}
