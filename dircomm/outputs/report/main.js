// Draw the page, and redraw the parts that follow the view.

const drawn = { level: null, width: byId("map").clientWidth };

watchers.push(showExplorer, () => {
  if (drawn.level === view.level) return;
  drawn.level = view.level;
  showSizes();
  showTable();
});
addEventListener("resize", () => {
  if (drawn.width === byId("map").clientWidth) return;
  drawn.width = byId("map").clientWidth;
  showExplorer();
});

showHeadline();
showLevels();
setUpTable();
go(lastLevel);
if (data.history) showHistory(data.history);
