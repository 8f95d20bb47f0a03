// A user's project in a scratch folder, under one version of Node.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';

const STEP_WITHIN_MS = 600_000;

export class Project {
  /** @param node The path of the Node that runs npm and all else. */
  constructor(folder, node = process.execPath) {
    this.folder = folder;
    this.node = node;
    mkdirSync(folder, { recursive: true });
  }

  static create(folder, node) {
    const project = new Project(folder, node);
    project.write('package.json', JSON.stringify({ private: true, type: 'module' }));
    return project;
  }

  write(name, text) {
    writeFileSync(join(this.folder, name), text);
  }

  versionOf(name) {
    return JSON.parse(readFileSync(join(this.folder, 'node_modules', name, 'package.json'), 'utf8')).version;
  }

  /** Throws unless the command succeeds. It finds the project's own programs. */
  run(command, ...args) {
    const path = [dirname(this.node), join(this.folder, 'node_modules/.bin'), process.env.PATH];
    const { status, stdout, stderr, error } = spawnSync(command, args, {
      cwd: this.folder,
      env: { ...process.env, PATH: path.join(delimiter) },
      encoding: 'utf8',
      timeout: STEP_WITHIN_MS,
      maxBuffer: 64 << 20,
    });
    if (status === 0) return { stdout, stderr };
    const output = `${stdout ?? ''}${stderr ?? ''}`.slice(-3000);
    throw new Error(`${command} ${args.join(' ')} failed: ${error?.message ?? ''}\n${output}`);
  }

  /** Returns npm's warnings. */
  install(...args) {
    return this.run('npm', 'install', '--no-audit', '--no-fund', '--loglevel=warn', ...args).stderr;
  }

  runProgram(text) {
    this.write('program.js', text);
    return this.run('node', 'program.js');
  }
}
