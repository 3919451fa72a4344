import { Option } from 'commander';

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const modeFlag = (): Option =>
  new Option('--mode <mode>', 'store a copy, or serve from the root').choices(['copy', 'in-place']);

export const visibilityFlag = (): Option =>
  new Option('--visibility <visibility>', 'who may fetch the files').choices(['public', 'private']);
