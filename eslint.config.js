import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const forbid = (group, message) => ({ 'no-restricted-imports': ['error', { patterns: [{ group, message }] }] });

export default defineConfig(
  { ignores: ['**/node_modules', 'dist', '.scratch', 'bench/.generated', 'test/fixtures/*/generated'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { rules: { 'no-eval': 'error', 'no-new-func': 'error', eqeqeq: 'error' } },
  {
    files: ['generator/**/*.ts', 'templates/**/*.ts', 'runtime/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['runtime/**/*.ts'],
    rules: forbid(
      [
        '**/generator/**',
        '**/templates/**',
        'ts-morph',
        'typescript',
        'yaml',
        'ajv',
        'ajv/*',
        'prettier',
        'prettier/*',
      ],
      'The runtime ships to production without the compiler.',
    ),
  },
  {
    files: ['templates/**/*.ts'],
    rules: forbid(['**/generator/**'], 'The generator uses the templates, not the reverse.'),
  },
  {
    // The entry points for `require`. Whether their types need the directive depends on the user's settings.
    files: ['cjs/*'],
    languageOptions: { sourceType: 'commonjs' },
    rules: { '@typescript-eslint/no-require-imports': 'off', '@typescript-eslint/ban-ts-comment': 'off' },
  },
);
