import js from "@eslint/js";

export default [
  js.configs.recommended,
  // TypeScript finds undefined names, and knows the browser's and Emscripten's.
  { rules: { "no-undef": "off", eqeqeq: "error", "prefer-const": "error" } },
  { files: ["kit/link/*.js"], languageOptions: { sourceType: "script" } },
];
