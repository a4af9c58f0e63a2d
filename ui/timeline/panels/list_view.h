// A table of numbered items. It holds only their numbers, and formats only the rows that are in
// view, so a million items cost little; Qt's proxy models take seconds to sort or filter so many.
#pragma once

#include <QAbstractTableModel>
#include <QTableView>

namespace vkreel::timeline {

struct Column {
  using Order = std::function<bool(uint32_t, uint32_t)>;

  QString title;
  int width;  // In digits. The column of width 0 takes what is left.
  std::function<QString(uint32_t)> text;
  Order order = {};
  bool is_number = false;
  std::function<QPixmap(uint32_t)> icon = {};
};

template <typename Key>
Column::Order by_key(Key key) {
  return [key](uint32_t left, uint32_t right) { return key(left) < key(right); };
}

// A column that sorts by the number that it shows.
Column number_column(const QString& title, int width,
                     const std::function<uint64_t(uint32_t)>& number);

class ListModel : public QAbstractTableModel {
 public:
  ListModel(std::vector<Column> columns, QObject* parent);

  // The items must be in ascending order. They are then sorted by the current sort column.
  void set_items(std::vector<uint32_t> items);
  const std::vector<uint32_t>& items() const { return items_; }
  const std::vector<Column>& columns() const { return columns_; }

  int rowCount(const QModelIndex& parent = {}) const override;
  int columnCount(const QModelIndex& parent = {}) const override;
  QVariant data(const QModelIndex& index, int role) const override;
  QVariant headerData(int section, Qt::Orientation orientation, int role) const override;
  void sort(int column, Qt::SortOrder order) override;

 private:
  std::vector<Column> columns_;
  std::vector<uint32_t> items_;
  const Column* sorted_by_ = nullptr;
  bool is_descending_ = false;
};

class ListView : public QTableView {
 public:
  ListView(const QString& name, std::vector<Column> columns,
           std::function<void(uint32_t)> on_chosen);

  ListModel& list() const { return *list_; }

  // Selects the item, or nothing, without calling `on_chosen`.
  void select_silently(std::optional<uint32_t> item);
  std::optional<uint32_t> selected_item() const { return selected_item_; }

  // Chooses the next row, or the previous, and wraps around at the ends.
  void step(bool forward);

  void set_empty_text(QString text);

 protected:
  void paintEvent(QPaintEvent* event) override;

 private:
  int selected_row() const;

  ListModel* list_;
  std::function<void(uint32_t)> on_chosen_;
  std::optional<uint32_t> selected_item_;
  bool is_selecting_silently_ = false;
  QString empty_text_;
};

}  // namespace vkreel::timeline
