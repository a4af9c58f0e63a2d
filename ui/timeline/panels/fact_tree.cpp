#include "ui/timeline/panels/fact_tree.h"

#include <QApplication>
#include <QKeyEvent>
#include <QPainter>
#include <QStyledItemDelegate>
#include <QTextLayout>

#include "ui/timeline/core/wording.h"

namespace vkreel::timeline {
namespace {

Fact::List list_between(size_t first, size_t end, const std::function<Fact(size_t)>& fact_at) {
  constexpr size_t kMostRows = 100;
  size_t step = 1;
  while (end - first > step * kMostRows) {
    step *= kMostRows;
  }
  Fact::List facts;
  for (size_t begin = first; begin < end; begin += step) {
    const size_t stop = std::min(begin + step, end);
    facts.push_back(step == 1
                        ? fact_at(begin)
                        : Fact{.label = number_text(begin + 1) + " to " + number_text(stop),
                               .children = [=] { return list_between(begin, stop, fact_at); }});
  }
  return facts;
}

QString line_of(const Fact& fact) {
  return fact.label + (fact.label.isEmpty() || fact.value.isEmpty() ? "" : "  ") + fact.value;
}

// Wraps, since a panel is narrow and Vulkan's names are long.
class FactDelegate : public QStyledItemDelegate {
 public:
  FactDelegate(QTreeView& view, const FactModel& model)
      : QStyledItemDelegate(&view), view_(view), model_(model) {}

  QSize sizeHint(const QStyleOptionViewItem& /*option*/, const QModelIndex& index) const override {
    QTextLayout text;
    return {0, lay_out(text, index) + 2 * kMargin};
  }

  void paint(QPainter* painter, const QStyleOptionViewItem& option,
             const QModelIndex& index) const override {
    view_.style()->drawPrimitive(QStyle::PE_PanelItemViewItem, &option, painter, &view_);
    QTextLayout text;
    lay_out(text, index);
    painter->setPen(option.palette.color(QPalette::Text));
    text.draw(painter, option.rect.topLeft() + QPoint(kMargin, kMargin));
  }

 private:
  static constexpr int kMargin = 2;

  // Returns the height.
  int lay_out(QTextLayout& text, const QModelIndex& index) const {
    const Fact& fact = model_.fact_at(index);
    text.setText(line_of(fact));
    text.setFont(view_.font());
    QTextOption wrapping;
    wrapping.setWrapMode(QTextOption::WrapAtWordBoundaryOrAnywhere);
    text.setTextOption(wrapping);
    QTextCharFormat label;
    label.setForeground(view_.palette().placeholderText());
    QTextCharFormat value;
    value.setForeground(fact.is_link() ? view_.palette().link() : view_.palette().text());
    const auto split = static_cast<int>(fact.label.size());
    text.setFormats(
        {{0, split, label}, {split, static_cast<int>(text.text().size()) - split, value}});

    int width = view_.viewport()->width() - 3 * kMargin;
    for (QModelIndex each = index; each.isValid(); each = each.parent()) {
      width -= view_.indentation();
    }
    const int line_height = view_.fontMetrics().height();
    int height = 0;
    text.beginLayout();
    for (QTextLine line = text.createLine(); line.isValid(); line = text.createLine()) {
      const int indent = height == 0 || fact.label.isEmpty() ? 0 : line_height;
      line.setLineWidth(std::max(width - indent, 6 * line_height));
      line.setPosition(QPoint(indent, height));
      height += line_height;
    }
    text.endLayout();
    return height;
  }

  QTreeView& view_;
  const FactModel& model_;
};

}  // namespace

Fact::List list_of(size_t count, const std::function<Fact(size_t)>& fact_at) {
  return list_between(0, count, fact_at);
}

void FactModel::set_facts(Fact::List facts) {
  beginResetModel();
  root_ = {{.label = {}, .children = [all = std::move(facts)] { return all; }}};
  endResetModel();
}

FactModel::Node& FactModel::node_at(const QModelIndex& index) const {
  return index.isValid() ? *static_cast<Node*>(index.internalPointer()) : root_;
}

std::vector<FactModel::Node>& FactModel::children_of(const QModelIndex& index) const {
  Node& node = node_at(index);
  if (const auto make = std::exchange(node.fact.children, nullptr)) {
    for (Fact& fact : make()) {
      node.children.push_back({std::move(fact), &node, static_cast<int>(node.children.size())});
    }
  }
  return node.children;
}

QModelIndex FactModel::index(int row, int column, const QModelIndex& parent) const {
  return hasIndex(row, column, parent) ? createIndex(row, column, &children_of(parent)[row])
                                       : QModelIndex();
}

QModelIndex FactModel::parent(const QModelIndex& child) const {
  const Node* above = node_at(child).parent;
  return above != nullptr && above != &root_ ? createIndex(above->row, 0, above) : QModelIndex();
}

int FactModel::rowCount(const QModelIndex& parent) const {
  return static_cast<int>(children_of(parent).size());
}

bool FactModel::hasChildren(const QModelIndex& parent) const {
  return node_at(parent).fact.children || !node_at(parent).children.empty();
}

QVariant FactModel::data(const QModelIndex& index, int role) const {
  const Fact& fact = fact_at(index);
  if (role == Qt::ToolTipRole && fact.source) {
    return as_tooltip(
        QString("Open %1:%2")
            .arg(shown(fact.source->file.string()), QString::number(fact.source->line)));
  }
  return index.isValid() && role == Qt::DisplayRole ? line_of(fact) : QVariant();
}

FactView::FactView(const QString& name, Navigator& navigator, OpenSource open_source)
    : navigator_(navigator), open_source_(std::move(open_source)), model_(new FactModel(this)) {
  setObjectName(name);
  setAccessibleName(name);
  setModel(model_);
  setItemDelegate(new FactDelegate(*this, *model_));
  setHeaderHidden(true);
  setFrameShape(QFrame::NoFrame);
  setIndentation(fontMetrics().height());
  setVerticalScrollMode(ScrollPerPixel);
  setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  setExpandsOnDoubleClick(false);
  setMouseTracking(true);
  connect(this, &FactView::clicked, this, &FactView::follow);
  connect(this, &FactView::expanded, this, &FactView::open_branches);
}

void FactView::show_facts(Fact::List facts) {
  model_->set_facts(std::move(facts));
  open_branches({});
}

void FactView::open_branches(const QModelIndex& parent) {
  for (int row = 0; row < model_->rowCount(parent); ++row) {
    if (const QModelIndex index = model_->index(row, 0, parent); model_->fact_at(index).is_open) {
      expand(index);
    }
  }
}

void FactView::follow(const QModelIndex& index) {
  const Fact& fact = model_->fact_at(index);
  if (fact.source) {
    open_source_(*fact.source);
  } else if (fact.target) {
    // Going there may replace this tree, which Qt is still working on.
    QMetaObject::invokeMethod(
        this, [this, target = fact.target] { navigator_.go_to(target); }, Qt::QueuedConnection);
  } else {
    setExpanded(index, !isExpanded(index));
  }
}

void FactView::keyPressEvent(QKeyEvent* event) {
  if ((event->key() == Qt::Key_Return || event->key() == Qt::Key_Enter) &&
      currentIndex().isValid()) {
    follow(currentIndex());
  } else {
    QTreeView::keyPressEvent(event);
  }
}

void FactView::mouseMoveEvent(QMouseEvent* event) {
  const QModelIndex index = indexAt(event->pos());
  const bool is_on_link =
      model_->fact_at(index).is_link() && visualRect(index).contains(event->pos());
  viewport()->setCursor(is_on_link ? Qt::PointingHandCursor : Qt::ArrowCursor);
  QTreeView::mouseMoveEvent(event);
}

void FactView::resizeEvent(QResizeEvent* event) {
  if (event->size().width() != event->oldSize().width()) {
    scheduleDelayedItemsLayout();
  }
  QTreeView::resizeEvent(event);
}

}  // namespace vkreel::timeline
