#include "ui/timeline/panels/list_view.h"

#include <QHeaderView>
#include <QPainter>
#include <QScrollBar>

#include "replay/history/searches.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {

Column number_column(const QString& title, int width,
                     const std::function<uint64_t(uint32_t)>& number) {
  return {title, width, [number](uint32_t item) { return number_text(number(item)); },
          by_key(number), true};
}

ListModel::ListModel(std::vector<Column> columns, QObject* parent)
    : QAbstractTableModel(parent), columns_(std::move(columns)) {}

void ListModel::set_items(std::vector<uint32_t> items) {
  beginResetModel();
  items_ = std::move(items);
  if (sorted_by_ != nullptr && !std::ranges::is_sorted(items_, std::cref(sorted_by_->order))) {
    std::ranges::sort(items_, std::cref(sorted_by_->order));
    // Items with equal keys stay in ascending order.
    for (auto first = items_.begin(); first != items_.end();) {
      const auto last = history::gallop(
          first, items_.end(), [&](uint32_t item) { return !sorted_by_->order(*first, item); });
      std::sort(std::exchange(first, last), last);
    }
  }
  if (is_descending_) {
    std::ranges::reverse(items_);
  }
  endResetModel();
}

void ListModel::sort(int column, Qt::SortOrder order) {
  sorted_by_ = column >= 0 && columns_[column].order ? &columns_[column] : nullptr;
  is_descending_ = column >= 0 && order == Qt::DescendingOrder;
  std::vector<uint32_t> items = items_;
  std::ranges::sort(items);
  set_items(std::move(items));
}

int ListModel::rowCount(const QModelIndex& parent) const {
  return parent.isValid() ? 0 : static_cast<int>(items_.size());
}

int ListModel::columnCount(const QModelIndex& parent) const {
  return parent.isValid() ? 0 : static_cast<int>(columns_.size());
}

QVariant ListModel::data(const QModelIndex& index, int role) const {
  if (!index.isValid()) {
    return {};
  }
  const Column& column = columns_[index.column()];
  const uint32_t item = items_[index.row()];
  switch (role) {
    case Qt::DisplayRole: return column.text(item);
    case Qt::ToolTipRole: return column.is_number ? QVariant() : as_tooltip(column.text(item));
    case Qt::DecorationRole: return column.icon ? QVariant(column.icon(item)) : QVariant();
    case Qt::TextAlignmentRole: return headerData(index.column(), Qt::Horizontal, role);
    default: return {};
  }
}

QVariant ListModel::headerData(int section, Qt::Orientation orientation, int role) const {
  if (orientation != Qt::Horizontal || section < 0 || section >= columnCount()) {
    return {};
  }
  const Column& column = columns_[section];
  if (role == Qt::TextAlignmentRole) {
    return (Qt::AlignVCenter | (column.is_number ? Qt::AlignRight : Qt::AlignLeft)).toInt();
  }
  return role == Qt::DisplayRole ? column.title : QVariant();
}

ListView::ListView(const QString& name, std::vector<Column> columns,
                   std::function<void(uint32_t)> on_chosen)
    : list_(new ListModel(std::move(columns), this)), on_chosen_(std::move(on_chosen)) {
  setObjectName(name);
  setAccessibleName(name);
  setModel(list_);
  setFrameShape(QFrame::NoFrame);
  setSelectionBehavior(SelectRows);
  setSelectionMode(SingleSelection);
  setShowGrid(false);
  setWordWrap(false);
  setAlternatingRowColors(true);
  setTabKeyNavigation(false);
  verticalHeader()->hide();
  verticalHeader()->setMinimumSectionSize(1);
  verticalHeader()->setDefaultSectionSize(fontMetrics().height() + 5);
  horizontalHeader()->setHighlightSections(false);
  for (int i = 0; i < list_->columnCount(); ++i) {
    if (const int digits = list_->columns()[i].width; digits > 0) {
      setColumnWidth(i, (digits + 1) * fontMetrics().horizontalAdvance('0'));
    } else {
      horizontalHeader()->setSectionResizeMode(i, QHeaderView::Stretch);
    }
  }
  horizontalHeader()->setSortIndicator(-1, Qt::AscendingOrder);

  const auto choose = [this](const QModelIndex& index) {
    if (!is_selecting_silently_) {
      selected_item_ = list_->items()[index.row()];
      on_chosen_(*selected_item_);
    }
  };
  connect(
      selectionModel(), &QItemSelectionModel::selectionChanged, this,
      [choose](const QItemSelection& now) { now.isEmpty() ? void() : choose(now[0].topLeft()); });
  connect(this, &ListView::clicked, this, choose);
  connect(this, &ListView::activated, this, choose);
  connect(list_, &ListModel::modelReset, this, [this] { select_silently(selected_item_); });
}

int ListView::selected_row() const {
  const std::vector<uint32_t>& items = list_->items();
  const auto found = selected_item_ ? std::ranges::find(items, *selected_item_) : items.end();
  return found != items.end() ? static_cast<int>(found - items.begin()) : -1;
}

void ListView::select_silently(std::optional<uint32_t> item) {
  selected_item_ = item;
  is_selecting_silently_ = true;
  if (const int row = selected_row(); row < 0) {
    selectionModel()->clear();
  } else if (!selectionModel()->isRowSelected(row)) {
    const QModelIndex index = list_->index(row, std::max(columnAt(0), 0));
    const bool is_in_view = viewport()->rect().contains(visualRect(index).center());
    updateGeometries();
    selectionModel()->setCurrentIndex(
        index, QItemSelectionModel::ClearAndSelect | QItemSelectionModel::Rows);
    scrollTo(index, is_in_view ? EnsureVisible : PositionAtCenter);
  }
  is_selecting_silently_ = false;
}

void ListView::step(bool forward) {
  if (const int count = list_->rowCount(); count > 0) {
    const int row = forward ? selected_row() + 1 : std::max(selected_row(), 0) + count - 1;
    select_silently(list_->items()[row % count]);
    on_chosen_(*selected_item_);
  }
}

void ListView::set_empty_text(QString text) {
  empty_text_ = std::move(text);
  viewport()->update();
}

void ListView::paintEvent(QPaintEvent* event) {
  QTableView::paintEvent(event);
  if (list_->items().empty()) {
    QPainter painter(viewport());
    painter.setPen(palette().color(QPalette::PlaceholderText));
    painter.drawText(viewport()->rect(), Qt::AlignCenter | Qt::TextWordWrap, empty_text_);
  }
}

}  // namespace vkreel::timeline
