import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { packagePath } from '../../core/paths.js';
import { kindOfPath } from '../../runner/files/discover.js';
import { EXIT, type ExitStatus, UsageError } from '../exit.js';
import { print, writing } from '../output.js';
import { visible } from '../render/text.js';

const FIRST_SPEC = `name: A first spec
tests:
  # An example: one input, and what it should give.
  - name: adding past the top sets the carry
    asm: add eax, ebx
    given: { eax: 0xffffffff, ebx: 2 }
    expect: { eax: 1, cf: 1, zf: 0 }

  # Several examples of the same code.
  - name: the shift count is taken modulo 32
    asm: shl eax, cl
    given: { eax: 1 }
    cases:
      - { given: { cl: 4 }, expect: { eax: 16 } }
      - { given: { cl: 36 }, expect: { eax: 16 } }

  # A property, proved for every input.
  - name: lea triples
    asm: lea eax, [rdi+rdi*2]
    ensure: eax == u32(3 * edi)

  # An equivalence, proved for every input. Take "ignore" away to see a counterexample.
  - name: two ways to clear a register
    equivalent:
      - xor eax, eax
      - mov eax, 0
    ignore: [flags]
`;

/** The line that gives an editor completion, when the schema is inside this project and so will be for everyone. */
function schemaLine(folder: string): string {
  const schema = packagePath('dist', 'schema.json');
  if (relative('.', schema).startsWith('..')) return '';
  return `# yaml-language-server: $schema=${relative(folder, schema).replaceAll(sep, '/')}\n`;
}

export function init(path: string = '.'): ExitStatus {
  const file = /\.ya?ml$/i.test(path) ? path : join(path, 'example.spec.yaml');
  if (kindOfPath(file) !== 'missing') {
    throw new UsageError(`${file} already exists`, 'name another file, as in "asmspec init mine.spec.yaml"');
  }
  writing(file, () => {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, schemaLine(dirname(file)) + FIRST_SPEC, { flag: 'wx' });
  });
  print([visible(`Wrote ${file}. Run it with: asmspec test ${file}`)]);
  return EXIT.passed;
}
