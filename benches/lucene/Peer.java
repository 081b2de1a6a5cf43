// Lucene as a peer of the benchmark. src/engines/lucene.rs starts it, and talks to it in lines.

import java.io.BufferedInputStream;
import java.io.BufferedReader;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.regex.Pattern;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.LowerCaseFilter;
import org.apache.lucene.analysis.StopFilter;
import org.apache.lucene.analysis.TokenStream;
import org.apache.lucene.analysis.en.EnglishAnalyzer;
import org.apache.lucene.analysis.en.PorterStemFilter;
import org.apache.lucene.analysis.tokenattributes.CharTermAttribute;
import org.apache.lucene.analysis.util.CharTokenizer;
import org.apache.lucene.document.BinaryDocValuesField;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.FieldType;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexOptions;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.index.NoMergePolicy;
import org.apache.lucene.index.Term;
import org.apache.lucene.index.TieredMergePolicy;
import org.apache.lucene.queries.spans.SpanNearQuery;
import org.apache.lucene.queries.spans.SpanQuery;
import org.apache.lucene.queries.spans.SpanTermQuery;
import org.apache.lucene.search.BooleanClause.Occur;
import org.apache.lucene.search.BooleanQuery;
import org.apache.lucene.search.BoostQuery;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.PhraseQuery;
import org.apache.lucene.search.Query;
import org.apache.lucene.search.ScoreDoc;
import org.apache.lucene.search.TermQuery;
import org.apache.lucene.search.TopScoreDocCollectorManager;
import org.apache.lucene.search.similarities.BM25Similarity;
import org.apache.lucene.store.MMapDirectory;
import org.apache.lucene.util.BytesRef;
import org.apache.lucene.util.Version;

/** Arguments: `build` or `serve`, then `stemmed` or `positional`, the folder, and the threads. */
public final class Peer {
    private static final String TEXT = "contents";
    private static final String ID = "id";
    private static final Pattern CLAUSE = Pattern.compile("([+-]?)(?:\"([^\"]*)\"(?:~(\\d+))?|(\\S+))");

    private final boolean isStemmed;
    private final MMapDirectory directory;
    private final Analyzer analyzer;
    private IndexSearcher searcher;
    /** Keeps the ids from being optimized away. */
    public static volatile String[] ids;

    private Peer(boolean isStemmed, Path path) throws IOException {
        this.isStemmed = isStemmed;
        directory = new MMapDirectory(path);
        analyzer = new Analyzer() {
            @Override
            protected TokenStreamComponents createComponents(String field) {
                var source = CharTokenizer.fromTokenCharPredicate(Character::isLetterOrDigit);
                TokenStream words = new LowerCaseFilter(source);
                if (isStemmed) {
                    words = new PorterStemFilter(new StopFilter(words, EnglishAnalyzer.ENGLISH_STOP_WORDS_SET));
                }
                return new TokenStreamComponents(source, words);
            }
        };
    }

    public static void main(String[] args) throws Exception {
        var peer = new Peer(args[1].equals("stemmed"), Path.of(args[2]));
        if (args[0].equals("build")) {
            peer.build(Integer.parseInt(args[3]));
        } else {
            peer.serve();
        }
    }

    /** Reads ids and texts, each after its length. Prints the seconds to the commit and to the merge. */
    private void build(int threads) throws Exception {
        long start = System.nanoTime();
        var type = new FieldType();
        type.setIndexOptions(isStemmed ? IndexOptions.DOCS_AND_FREQS : IndexOptions.DOCS_AND_FREQS_AND_POSITIONS);
        type.setStored(!isStemmed);
        var config = new IndexWriterConfig(analyzer).setRAMBufferSizeMB(2000).setUseCompoundFile(false);
        var input = new DataInputStream(new BufferedInputStream(System.in, 1 << 20));
        try (var writer = new IndexWriter(directory, config.setMergePolicy(NoMergePolicy.INSTANCE));
                var pool = Executors.newFixedThreadPool(threads)) {
            Callable<Void> add = () -> {
                for (byte[][] next; (next = readRecord(input)) != null; ) {
                    var text = new Field(TEXT, new String(next[1], StandardCharsets.UTF_8), type);
                    writer.addDocument(List.of(new BinaryDocValuesField(ID, new BytesRef(next[0])), text));
                }
                return null;
            };
            for (var done : pool.invokeAll(java.util.Collections.nCopies(threads, add))) {
                done.get();
            }
            writer.commit();
            double committed = (System.nanoTime() - start) / 1e9;
            writer.getConfig().setMergePolicy(new TieredMergePolicy());
            writer.forceMerge(1);
            writer.commit();
            System.out.println("[" + committed + "," + (System.nanoTime() - start) / 1e9 + "]");
        }
    }

    private static synchronized byte[][] readRecord(DataInputStream input) throws IOException {
        try {
            return new byte[][] {input.readNBytes(input.readInt()), input.readNBytes(input.readInt())};
        } catch (EOFException end) {
            return null;
        }
    }

    /**
     * Prints its version. Then each line is a pass: k, or 0 to count, and the queries, between tabs.
     * The answer has the nanoseconds and the number of documents of each query.
     */
    private void serve() throws IOException {
        searcher = new IndexSearcher(DirectoryReader.open(directory));
        searcher.setQueryCache(null);
        searcher.setSimilarity(isStemmed ? new BM25Similarity(0.9f, 0.4f) : new BM25Similarity(1.2f, 0.75f));
        System.out.println("Lucene " + Version.LATEST + " on Java " + Runtime.version().feature());
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line; (line = input.readLine()) != null; ) {
            String[] fields = line.split("\t");
            int k = Integer.parseInt(fields[0]);
            long[][] results = new long[fields.length - 1][2];
            for (int i = 0; i < results.length; i++) {
                long start = System.nanoTime();
                Query query = isStemmed ? bagOfWords(fields[i + 1]) : parse(fields[i + 1]);
                results[i][1] = k == 0 ? searcher.count(query) : top(query, k);
                results[i][0] = System.nanoTime() - start;
            }
            System.out.println(Arrays.deepToString(results));
        }
    }

    /** Finds the best documents with no count of the others, and reads their ids in document order. */
    private int top(Query query, int k) throws IOException {
        ScoreDoc[] hits = searcher.search(query, new TopScoreDocCollectorManager(k, null, k)).scoreDocs;
        long[] order = new long[hits.length];
        for (int i = 0; i < hits.length; i++) {
            order[i] = (long) hits[i].doc << 32 | i;
        }
        Arrays.sort(order);
        var column = searcher.getIndexReader().leaves().get(0).reader().getBinaryDocValues(ID);
        String[] found = new String[hits.length];
        for (long entry : order) {
            column.advanceExact((int) (entry >> 32));
            found[(int) entry] = column.binaryValue().utf8ToString();
        }
        ids = found;
        return found.length;
    }

    private String[] words(String text) throws IOException {
        var words = new ArrayList<String>();
        try (var stream = analyzer.tokenStream(TEXT, text)) {
            var word = stream.addAttribute(CharTermAttribute.class);
            for (stream.reset(); stream.incrementToken(); ) {
                words.add(word.toString());
            }
            stream.end();
        }
        return words.toArray(String[]::new);
    }

    /** A word that is repeated weighs more. */
    private Query bagOfWords(String text) throws IOException {
        Map<String, Integer> counts = new TreeMap<>();
        for (String word : words(text)) {
            counts.merge(word, 1, Integer::sum);
        }
        var all = new BooleanQuery.Builder();
        counts.forEach((word, count) -> {
            Query term = new TermQuery(new Term(TEXT, word));
            all.add(count > 1 ? new BoostQuery(term, count) : term, Occur.SHOULD);
        });
        return all.build();
    }

    /** Reads `a NEAR/n b`, or else words and phrases with their signs and slop. */
    private Query parse(String text) throws IOException {
        if (text.contains(" NEAR/")) {
            String[] words = words(text);
            SpanQuery[] sides = {new SpanTermQuery(new Term(TEXT, words[0])), new SpanTermQuery(new Term(TEXT, words[3]))};
            return new SpanNearQuery(sides, Integer.parseInt(words[2]), false);
        }
        var all = new BooleanQuery.Builder();
        for (var clause = CLAUSE.matcher(text); clause.find(); ) {
            String[] words = words(clause.group(clause.group(2) != null ? 2 : 4));
            int slop = clause.group(3) == null ? 0 : Integer.parseInt(clause.group(3));
            Query query = words.length == 1 ? new TermQuery(new Term(TEXT, words[0])) : new PhraseQuery(slop, TEXT, words);
            all.add(query, switch (clause.group(1)) {
                case "+" -> Occur.MUST;
                case "-" -> Occur.MUST_NOT;
                default -> Occur.SHOULD;
            });
        }
        return all.build();
    }
}
