// The command line. A command's own code is loaded only when it is chosen.
import { readFileSync } from 'node:fs';
import yargs, { type Argv } from 'yargs';
import { packagePath } from '../core/paths.js';
import { didYouMean } from '../dsl/suggest.js';
import { EXIT, type ExitStatus, UsageError } from './exit.js';
import {
  CODE_OPTIONS,
  choice,
  commaList,
  JSON_OPTION,
  PROOF_OPTIONS,
  parseShard,
  RUN_OPTIONS,
  repeatable,
  single,
  wholeNumber,
} from './options.js';
import { REPORTERS, type ReporterName } from './reporters/index.js';

const MOST_JOBS = 256;

const TEST_OPTIONS = {
  reporter: choice('reporter', 'How to report (default: pretty)', Object.keys(REPORTERS) as ReporterName[]),
  output: { ...single('Write the report to this file'), alias: 'o' },
  grep: { ...single('Run only tests whose name holds this text'), alias: 'g' },
  tag: commaList('Run only tests that have one of these tags'),
  shard: single('Run part I of N, written I/N', parseShard),
  jobs: { ...single('Worker processes (default: one a core)', wholeNumber('jobs', 1, MOST_JOBS)), alias: 'j' },
  watch: { describe: 'Run again when a spec, or a file that it uses, changes', type: 'boolean', alias: 'w' },
  update: { describe: "Fill in or correct each example's expect from a run", type: 'boolean', alias: 'u' },
  verbose: { describe: 'List every test', type: 'boolean' },
  ...RUN_OPTIONS,
  ...PROOF_OPTIONS,
} as const;

const EQUIV_OPTIONS = {
  compare: commaList('Locations or groups that must agree (default: regs,flags,vectors,x87,memory)'),
  ignore: commaList('Locations or groups to leave out'),
  assume: repeatable('A condition on the inputs'),
  unroll: single('The loop bound'),
  secret: commaList('Arguments, registers or buffers that timing must not depend on'),
  sample: single('Run this many inputs instead of seeking a proof'),
  ...CODE_OPTIONS,
  ...RUN_OPTIONS,
  ...PROOF_OPTIONS,
} as const;

const RUN_CODE_OPTIONS = {
  trace: { describe: 'Show what each instruction changed', type: 'boolean' },
  ...CODE_OPTIONS,
  ...RUN_OPTIONS,
} as const;

const CODE = { describe: 'A file, or assembly', type: 'string', demandOption: true } as const;

type Chosen = (run: () => Promise<ExitStatus>) => void;

function addCommands(parser: Argv, choose: Chosen): Argv {
  return parser
    .command(
      'test [paths..]',
      'Run spec files',
      (command) =>
        command
          .positional('paths', { describe: 'Files, or folders to search (default: .)', type: 'string', array: true })
          .options(TEST_OPTIONS)
          .example('$0 test specs --grep parity', ''),
      (args) => choose(async () => (await import('./commands/test.js')).test({ ...args, emitSmt: args['emit-smt'] })),
    )
    .command(
      'equiv <a> [b]',
      'Prove that two pieces of code behave alike',
      (command) =>
        command
          .positional('a', CODE)
          .positional('b', { ...CODE, demandOption: false })
          .options(EQUIV_OPTIONS)
          .example("$0 equiv 'not eax' 'xor eax, -1' --ignore flags", '')
          .example('$0 equiv a.c b.s --abi sysv,ms', '')
          .example('$0 equiv change.diff', '')
          .epilogue(
            'Give --mode, --entry, --syntax, --abi, --compiler, --cflags, --assembler or --asflags twice for a value on each side.',
          ),
      (args) => choose(async () => (await import('./commands/equiv.js')).equiv({ ...args, emitSmt: args['emit-smt'] })),
    )
    .command(
      'run <code> [values..]',
      'Run code once and show what changed',
      (command) =>
        command
          .positional('code', CODE)
          .positional('values', { describe: 'More starting values, as for --given', type: 'string', array: true })
          .options(RUN_CODE_OPTIONS)
          .example("$0 run 'mul rsi' --given rax=-1 rsi=2 --trace", ''),
      (args) => choose(async () => (await import('./commands/run.js')).run(args)),
    )
    .command(
      'init [path]',
      'Write a first spec',
      (command) => command.positional('path', { describe: 'The file, or a folder for it', type: 'string' }),
      (args) => choose(async () => (await import('./commands/init.js')).init(args.path)),
    )
    .command(
      'doctor',
      'Check the engines and compilers, and say what to install',
      (command) => command.options(JSON_OPTION),
      ({ json = false }) => choose(async () => (await import('./commands/doctor.js')).doctor(json)),
    )
    .command(
      'isa [mnemonic]',
      'Show what can be run and proved, and what each instruction leaves undefined',
      (command) =>
        command
          .positional('mnemonic', { describe: 'An instruction, or an extension', type: 'string' })
          .options(JSON_OPTION),
      ({ mnemonic, json = false }) => choose(async () => (await import('./commands/isa.js')).isa(mnemonic, json)),
    );
}

function version(): string {
  return JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).version;
}

const COMMANDS = ['test', 'equiv', 'run', 'init', 'doctor', 'isa', 'completion'];

function usageError(message: string, command: string): UsageError {
  if (!COMMANDS.includes(command)) {
    const hint = /\.ya?ml$/i.test(command) ? `run it with "asmspec test ${command}"` : didYouMean(command, COMMANDS);
    return new UsageError(`"${command}" is not a command`, hint ?? `the commands are ${COMMANDS.join(', ')}`);
  }
  const quotes = command === 'equiv' || command === 'run' ? '; assembly goes in quotes' : '';
  return new UsageError(
    message[0].toLowerCase() + message.slice(1),
    `"asmspec ${command} --help" lists what it takes${quotes}`,
  );
}

/** Throws UsageError. */
export async function runCommandLine(args: readonly string[]): Promise<ExitStatus> {
  let run = async (): Promise<ExitStatus> => EXIT.passed;
  const parser = yargs(args.length > 0 ? args : ['--help'])
    .scriptName('asmspec')
    .usage('Test x86-64 assembly against YAML specs, and prove two sequences equivalent.\n\nUsage: $0 <command>')
    .locale('en')
    .parserConfiguration({
      'nargs-eats-options': true,
      'camel-case-expansion': false,
      'dot-notation': false,
      'boolean-negation': false,
      'parse-numbers': false,
    })
    .completion('completion', 'Print a completion script for bash or zsh')
    .demandCommand(1)
    .strict()
    .version(version())
    .alias('help', 'h')
    .wrap(Math.min(process.stdout.columns || 120, 120))
    .exitProcess(false)
    .fail((message, error) => {
      // A command line that is being completed is not yet whole.
      if (args[0] !== '--get-yargs-completions') throw usageError(message ?? error.message, args[0]);
    });
  await addCommands(parser, (chosen) => {
    run = chosen;
  }).parseAsync();
  return args.length > 0 ? run() : EXIT.badInput;
}
