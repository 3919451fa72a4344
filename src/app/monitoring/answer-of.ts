const CHECK_TIMEOUT_MS = 3000;

/** `null` for a check that fails or takes too long. */
export function answerOf<Answer>(check: Promise<Answer>): Promise<Answer | null> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, CHECK_TIMEOUT_MS, null);
    void check.then(resolve, () => resolve(null)).finally(() => clearTimeout(timer));
  });
}
