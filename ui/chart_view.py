"""Draw a chart description with pyqtgraph, on the screen or on paper."""

import math
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QMouseEvent, QPainter, QPainterPath, QPen, QResizeEvent
from PySide6.QtWidgets import QGraphicsPathItem, QToolTip, QWidget

from engine.report import FAN_LEVELS, Chart, Series
from ui import preferences, theme, widgets
from workbench.formatting import number_text, tick_text

_BANDS = ((0, 8, 32), (1, 7, 42), (3, 5, 75))  # rows of a fan to shade between, and the opacity that each adds
Key = tuple[str, QColor, str]  # a legend entry: its text, colour, and "fill", "line", "dash" or "dot"


class _Axis(pg.AxisItem):
    unit, currency = "", ""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.logMode:
            return [tick_text(10**v, 10**v, self.unit, self.currency) if abs(v - round(v)) < 1e-6 else "" for v in values]
        return [tick_text(value, spacing, self.unit, self.currency) for value in values]


class _Caption(pg.GraphicsWidget):
    """A title, or a legend that wraps. pyqtgraph's own take markup, do not wrap, and shrink in exports."""

    def __init__(self, bold: bool) -> None:
        super().__init__()
        self.keys: list[Key] = []
        self.ink, self._places = QColor(), list[QPointF]()
        self._font = QFont()
        self._font.setBold(bold)

    def arrange(self, width: float) -> None:
        metrics, x, y = QFontMetricsF(self._font), 0.0, 0.0
        self._places, self._room = [], width
        for text, _, mark in self.keys:
            needed = metrics.horizontalAdvance(text) + 36 * bool(mark)
            x, y = (0.0, y + metrics.height() + 2) if x and x + needed > width else (x, y)
            self._places.append(QPointF(x, y))
            x += needed
        self.setFixedHeight(y + metrics.height() + 6 if self.keys else 0)
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        metrics = QFontMetricsF(self._font)
        painter.setFont(self._font)
        for (text, colour, mark), at in zip(self.keys, self._places, strict=False):
            middle = at + QPointF(0, 3 + metrics.height() / 2)
            painter.setPen(_pen(colour, 2, mark == "dash"))
            if mark in ("fill", "dot"):
                painter.fillRect(QRectF(middle.x() + 5 * (mark == "dot"), middle.y() - 4, 18 if mark == "fill" else 8, 8), colour)
            elif mark:
                painter.drawLine(middle, middle + QPointF(18, 0))
            painter.setPen(self.ink)
            shown = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, self._room - 23 * bool(mark))
            painter.drawText(at + QPointF(23 * bool(mark), 3 + metrics.ascent()), shown)


def _pen(colour: QColor, width: float, dashed: bool = False) -> QPen:
    return pg.mkPen(colour, width=width, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)


class ChartView(pg.GraphicsView):
    simulation_clicked = Signal(int)

    def __init__(self, parent: QWidget | None = None, paper: bool = False) -> None:
        super().__init__(parent)
        self.setAccessibleName("Chart")
        self.setAntialiasing(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.chart: Chart | None = None
        self._paper, self._caveat = paper, ""
        self._title, self._legend = _Caption(bold=True), _Caption(bold=False)
        self._axes = {side: _Axis(side) for side in ("left", "bottom")}
        self._plot = pg.PlotItem(axisItems=self._axes, enableMenu=False)
        self._plot.hideButtons()
        self._plot.setMouseEnabled(False, False)
        layout = pg.GraphicsLayout()
        layout.setContentsMargins(8, 4, 16, 4)
        layout.setSpacing(2)
        for position, item in enumerate((self._title, self._plot, self._legend)):
            layout.addItem(item, position, 0)
        self.setCentralItem(layout)
        for axis in self._axes.values():
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=0, tickLength=4)
            axis.setTickDensity(1.6)
            axis.setZValue(-1000)

    def show_chart(self, chart: Chart | None, caveat: str = "") -> None:
        self.chart, self._caveat, self._dark = chart, caveat, not self._paper and theme.is_dark()
        ink = self._title.ink = self._legend.ink = QColor("#E6E9ED" if self._dark else "#1C232B")
        self.setBackground("#1B1E23" if self._dark else "white")
        self._plot.vb.clear()
        self._plot.setVisible(chart is not None)
        self._title.keys = [(chart.title + f" ({caveat})" * bool(caveat), ink, "")] if chart else []
        self._legend.keys = []
        if chart is not None:
            self._currency = preferences.get("currency")
            for side, label, unit in (("bottom", chart.x_label, chart.x_unit), ("left", chart.y_label, chart.y_unit)):
                axis = self._axes[side]
                axis.unit, axis.currency = unit, self._currency
                axis.setPen(QColor("#8B96A3"))
                axis.setTextPen(ink)
                axis.setLabel(escape(label), color=ink.name())
                axis.setGrid(45)
            self._axes["bottom"].setLogMode(chart.log_x)
            self._draw(chart)
        self._arrange()

    def _arrange(self) -> None:
        for caption in (self._title, self._legend):
            caption.arrange(self.width() - 26)

    def _x(self, series: Series) -> np.ndarray:
        return np.log10(series.x) if self.chart and self.chart.log_x else np.asarray(series.x, float)

    def _add(self, item: Any) -> None:
        self._plot.vb.addItem(item, ignoreBounds=True)

    def _shade(self, x: np.ndarray, low: np.ndarray, high: np.ndarray, colour: QColor) -> None:
        item = QGraphicsPathItem(pg.arrayToQPath(np.r_[x, x[::-1]], np.r_[low, high[::-1]], connect="all") if len(x) > 1 else QPainterPath())
        item.setBrush(colour)
        item.setPen(QPen(Qt.PenStyle.NoPen))
        self._add(item)

    def _line(self, x: np.ndarray, y: np.ndarray, pen: QPen, connect: str = "finite") -> None:
        item = QGraphicsPathItem(pg.arrayToQPath(x, np.asarray(y, float), connect=connect))
        item.setPen(pen)
        self._add(item if len(x) > 1 else pg.ScatterPlotItem(x, y, brush=pen.color(), pen=None))

    def _bars(self, colour: QColor, **extent: np.ndarray) -> None:
        self._add(pg.BarGraphItem(brush=colour, pen=pg.mkPen(None), **{key: np.nan_to_num(v) for key, v in extent.items()}))

    def _draw_spread(self, series: Series, number: int) -> None:
        x, y, colour = self._x(series), series.y, theme.series_colour(number, self._dark)
        half = 0.32 * (x[1] - x[0] if len(x) > 1 else 1)
        if series.kind == "fan" and len(x) > 1:
            opacity = 0
            for low, high, alpha in _BANDS:
                self._shade(x, y[low], y[high], theme.series_colour(number, self._dark, alpha))
                opacity += alpha
                self._legend.keys.append((f"{FAN_LEVELS[low]:g}–{FAN_LEVELS[high]:g}%", theme.series_colour(number, self._dark, opacity), "fill"))
            self._line(x, y[4], _pen(colour, 2))
        else:
            pale = theme.series_colour(number, self._dark, 110)
            self._line(np.repeat(x, 2), y[[1, 7]].T.ravel(), _pen(colour, 1), "pairs")
            self._bars(pale, x0=x - half, x1=x + half, y0=y[3], y1=y[5])
            self._line(np.c_[x - half, x + half].ravel(), np.repeat(y[4], 2), _pen(colour, 2), "pairs")
            self._legend.keys += [("Box: 25–75%", pale, "fill"), ("Whiskers: 5–95%", pale, "line")]
        self._legend.keys.append(("Median", colour, "line"))

    def _draw(self, chart: Chart) -> None:
        number, ranges, xs, ys = -1, [s for s in chart.series if s.kind == "ranges"], [np.zeros(0)], [np.zeros(0)]
        for series in chart.series:
            number += series.kind not in ("band", "path", "exact")
            x, y, colour, mark = self._x(series), np.asarray(series.y, float), theme.series_colour(number, self._dark), "line"
            if series.kind in ("fan", "box"):
                self._draw_spread(series, number)
                y = y[1:-1] if series.kind == "box" else y
            elif series.kind == "band":
                self._shade(x, y[0], y[1], theme.series_colour(number, self._dark, 30))
            elif series.kind == "path":
                self._line(x, y, _pen(theme.series_colour(0, self._dark, 110), 1))
            elif series.kind == "bars":
                half = 0.46 * (x[1] - x[0] if len(x) > 1 else 1)
                self._bars(colour, x0=x - half, x1=x + half, y0=0 * y, y1=y)
                x, y = np.r_[x - half, x + half], np.r_[0, y]
            elif series.kind == "ranges":
                top = x - 0.38 + 0.76 * ranges.index(series) / len(ranges)
                self._bars(colour, x0=y[0], x1=y[1], y0=top, y1=top + 0.76 / len(ranges))
                x, y, mark = y, x, "fill"
            elif series.kind == "points":
                self._add(pg.ScatterPlotItem(x, y, brush=colour, pen=None, size=9, useCache=False))
                mark = "dot"
            else:
                x, y = (np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]) if series.kind == "steps" else (x, y)
                dashed = series.kind == "exact" or number >= 8
                colour, mark = self._title.ink if series.kind == "exact" else colour, "dash" if dashed else "line"
                self._line(x, y, _pen(colour, 1.3 if series.kind == "exact" else 2 if len(x) < 500 else 1, dashed))
            clickable = series.simulations is not None
            if series.kind not in ("fan", "box", "band", "path") and (len(chart.series) > 1 or (clickable and not self._paper)):
                self._legend.keys.append((series.name, colour, mark))
            xs.append(x.ravel())
            ys.append(y.ravel())
        short = [name if len(name) <= 34 else f"{name[:15]}…{name[-18:]}" for name in chart.categories]
        self._axes["left"].setTicks([list(enumerate(short))] if short else None)
        self._plot.vb.invertY(bool(short))
        across, up = _extent(np.concatenate(xs), 0.02), (-0.6, len(short) - 0.4) if short else _extent(np.concatenate(ys), 0.05)
        self._plot.vb.setRange(xRange=across, yRange=up, padding=0)
        span = 10.0 ** math.floor(math.log10((up[1] - up[0]) / 4))
        texts = short or [tick_text(round(end / span) * span + span * k, span, chart.y_unit, self._currency) for end in up for k in (-1, 0, 1)]
        self._axes["left"].setWidth(max(self.fontMetrics().horizontalAdvance(text) for text in texts) + 32)

    def _nearest(self, position: QPointF) -> tuple[Series, int] | None:
        if self.chart is None or not self._plot.vb.sceneBoundingRect().contains(position):
            return None
        at, (x_size, y_size), best = self._plot.vb.mapSceneToView(position), self._plot.vb.viewPixelSize(), None
        for series in (series for series in self.chart.series if len(series.x) and series.kind != "band"):
            if series.kind == "ranges":
                distance = np.abs(series.x - at.y()) / y_size + np.abs(series.y[1] - at.x()) / x_size / 100
            else:
                off = 0.0 if series.y.ndim > 1 else np.abs(series.y - at.y()) / y_size / (1 if series.kind == "points" else 20)
                distance = np.nan_to_num(np.abs(self._x(series) - at.x()) / x_size + off, nan=np.inf)
            if best is None or distance.min() < best[0]:
                best = distance.min(), series, int(distance.argmin())
        return best and best[1:]

    def read_out(self, position: QPointF) -> str:
        if (nearest := self._nearest(position)) is None or self.chart is None:
            return ""
        (series, i), chart = nearest, self.chart
        if series.kind == "ranges":
            return f"{chart.categories[i]}\n{series.name}: {number_text(series.y[1, i], chart.x_unit, self._currency)}"
        lines = [f"{chart.x_label}: {number_text(float(series.x[i]), chart.x_unit, self._currency)}"]
        if series.y.ndim > 1:
            pairs = reversed(list(zip(FAN_LEVELS, series.y[:, i], strict=True)))
            return "\n".join(lines + [f"{level:g}%: {number_text(y, chart.y_unit, self._currency)}" for level, y in pairs])
        name = series.name if series.simulations is None else f"Simulation {series.simulations[i] + 1:,}"
        value = chart.categories[round(series.y[i])] if chart.categories else number_text(float(series.y[i]), chart.y_unit, self._currency)
        return "\n".join([*lines, f"{name}: {value}"])

    def position_of(self, x: float, y: float) -> QPointF:
        return self._plot.vb.mapViewToScene(QPointF(x, y))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        QToolTip.showText(event.globalPosition().toPoint(), widgets.tooltip(self.read_out(event.position())), self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        nearest = self._nearest(event.position())
        if event.button() == Qt.MouseButton.LeftButton and nearest and nearest[0].simulations is not None:
            self.simulation_clicked.emit(int(nearest[0].simulations[nearest[1]]))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def wheelEvent(self, event: QEvent) -> None:
        event.ignore()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if "_legend" in vars(self):
            self._arrange()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and vars(self).get("_dark", theme.is_dark()) != theme.is_dark() and not self._paper:
            self.show_chart(self.chart, self._caveat)


def _extent(values: np.ndarray, padding: float) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    margin = (high - low) * padding if high - low > 1e-9 * abs(high) else abs(high) * 0.1 or 1.0
    return low - margin, high + margin
