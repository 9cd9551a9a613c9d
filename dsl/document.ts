// The top level of a spec file.
import { InputError, warning } from '../core/diagnostic.js';
import {
  described,
  type Field,
  type JsonSchema,
  mappingOf,
  mismatch,
  objectSchema,
  oneOf,
  type Reading,
  readKeys,
} from './fields.js';
import { nameField, TEST_KEYS } from './keys.js';
import type { SpecFile } from './model.js';
import { stateSchema } from './state.js';
import { isError, readTest } from './test.js';
import { VALUE_SCHEMA } from './value-forms.js';
import { type Node, pairOf } from './yaml/tree.js';

/** Top-level keys that are free for holding anchors. */
const SPARE_KEY = /^(x-|\.)/i;
const TEST_SCHEMA = { $ref: '#/definitions/test' };

/** Left as a node, to be read along with each test. */
const defaults: Field<Node> = { schema: TEST_SCHEMA, read: (node) => node };

const tests: Field<Node[]> = {
  schema: { type: 'array', items: TEST_SCHEMA },
  read(node, key, { diagnostics }): Node[] {
    if (node.kind !== 'list') mismatch(node, key, 'a list', 'start each test with "- "');
    if (node.items.length === 0) diagnostics.push(warning('no-tests', 'tests lists nothing', node.at));
    return node.items;
  },
};

const FILE_KEYS = {
  version: described('The version of the spec format.', oneOf(1)),
  name: described('A title for the file.', nameField),
  defaults: described('Keys for every test in the file.', defaults),
  tests: described('Examples, properties and equivalences.', tests),
};

/** Adds one document's tests and problems to `spec`. Throws InputError when it is no spec at all. */
export function readDocument(root: Node, spec: SpecFile, allowBlanks: boolean): void {
  if (root.kind === 'list' || (!pairOf(root, 'tests') && (pairOf(root, 'asm') || pairOf(root, 'equivalent')))) {
    const hint = 'put them under a top-level "tests:" key, each after "- "';
    throw new InputError('no-tests', 'the tests of a spec file go in a list called tests', root.at, hint);
  }
  const mapping = mappingOf(root, 'a spec file', '"tests:" followed by a list of tests');
  const pairs = mapping.pairs.filter(({ key }) => !SPARE_KEY.test(key.text));
  const top: Reading = { diagnostics: [], allowBlanks };
  const keys = readKeys(FILE_KEYS, { ...mapping, pairs }, 'a spec file', top);
  spec.name ??= keys.name?.value;
  spec.diagnostics = spec.diagnostics.concat(top.diagnostics);
  if (!keys.tests && !top.diagnostics.some(isError)) {
    throw new InputError('no-tests', 'there are no tests here', root.at, 'add a "tests:" list');
  }
  if (!keys.tests || (pairOf(root, 'version') && !keys.version)) return;

  const shared: Reading = { diagnostics: [], allowBlanks };
  const defaultKeys = keys.defaults
    ? readKeys(TEST_KEYS, mappingOf(keys.defaults.value, 'defaults', '{ timeout: 10 }'), 'defaults', shared)
    : {};
  spec.diagnostics = spec.diagnostics.concat(shared.diagnostics.filter((diagnostic) => !isError(diagnostic)));
  const errors = shared.diagnostics.filter(isError).slice(0, 1);
  for (const node of keys.tests.value) spec.tests.push(readTest(node, defaultKeys, errors, allowBlanks));
}

/** For editors. It offers the lower-case spelling of each key. */
export function specSchema(): JsonSchema {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'asmspec spec file',
    ...objectSchema(FILE_KEYS),
    patternProperties: { [SPARE_KEY.source]: {} },
    required: ['tests'],
    definitions: {
      test: objectSchema(TEST_KEYS),
      given: stateSchema('given'),
      expect: stateSchema('expect'),
      value: VALUE_SCHEMA,
    },
  };
}
