
// The statement's Print button needs a script, so it is hidden without one.
for (const button of document.querySelectorAll("#print")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}
