import { readFileSync } from 'node:fs';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { exampleFile } from '../../bench/examples.js';
import { Random } from '../../core/random.js';
import { composeDocuments } from '../../dsl/yaml/compose.js';
import { readSimpleYaml } from '../../dsl/yaml/simple.js';
import { SourceFile } from '../../dsl/yaml/source-file.js';

const SAMPLE = `# a comment
name: "quoted"
tests:
- name: it's a test, [really]   # why
  asm: |
    top: dec ecx # not a YAML comment
      jnz top
  tags: [a, 'b c', -1]

  # between
  given: { eax: 0x1, mem: { "rsp+8": { u8: [1, 2] }, rdi-4: { f32: -0.5 } } }
  cases:
    -   expect:
          eax: mov eax, fs:[0]
    - { expect: { cf: café } }
    - |
      nop
    - last
`;
const PIECES = [
  ...' \n\n:#-,[]{}|>"\'&*!?%\\\t1a\u00a0\u2028',
  ': ',
  '- ',
  ' #',
  '\n  ',
  '---\n',
  '...\n',
  '<<',
  '|\n',
];

/** Whether the quick reader took the text. If it did, it must agree with the library to the last position. */
function isReadAlike(text) {
  const simple = readSimpleYaml(new SourceFile(text, 'a.yaml'));
  if (simple) expect([simple], text).toEqual(composeDocuments(new SourceFile(text, 'a.yaml')));
  return simple !== undefined;
}

test('plain YAML is read as the library reads it', () => {
  expect([SAMPLE, exampleFile(20, 1)].map(isReadAlike)).toEqual([true, true]);
  expect(globSync('specs/*.yaml').map((path) => isReadAlike(readFileSync(path, 'utf8')))).toContain(true);
});

test('damaged YAML is read as the library reads it, or left to the library', () => {
  const random = new Random(1);
  const taken = Array.from({ length: 20_000 }, () => {
    let text = SAMPLE;
    for (let edits = 1 + random.below(3); edits > 0; edits--) {
      const at = random.below(text.length);
      text =
        text.slice(0, at) +
        (random.below(4) ? random.pick(PIECES) : '') +
        text.slice(at + random.pick([0, 0, 1, 2, 9]));
    }
    return isReadAlike(text);
  });
  expect(taken.filter(Boolean).length).toBeGreaterThan(2000);
});
